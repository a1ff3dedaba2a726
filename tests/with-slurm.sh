#!/usr/bin/env bash
# Runs a command beside a one-node Slurm, as root. The cluster has namespaces of its own: its only
# network is loopback, and none of its processes outlives the command.
set -euo pipefail
if [[ $$ != 1 ]]; then
    exec timeout --signal=KILL 200 unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
hostname localhost
ip link set lo up
# Slurm does not start while 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo

state=$PWD/.slurm
mkdir -p "$state/spool"
export SLURM_CONF=$state/slurm.conf
cat > "$SLURM_CONF" <<END
ClusterName=kensa
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=localhost Default=YES State=UP
END

mungekey --create --keyfile "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munge.pid" --log-file "$state/munge.log" --seed-file "$state/munge.seed"
slurmctld -D > "$state/slurmctld.log" 2>&1 &
slurmd -D > "$state/slurmd.log" 2>&1 &
for _ in {1..150}; do
    if [[ $(sinfo --noheader --format %T 2> /dev/null) == idle ]]; then
        "$@"
        exit
    fi
    sleep 0.2
done
echo "Slurm did not start" >&2
tail "$state"/*.log >&2
exit 1
