//! Word-level RTL with its hierarchy, and the files of partial scan.
