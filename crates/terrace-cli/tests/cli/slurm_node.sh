#!/usr/bin/env bash
# Runs a command beside a Slurm of one node, whose files go to ./slurm. All of it has namespaces of
# its own: the only network is a private loopback, and no daemon outlives the command. It needs root.
set -euo pipefail
if [[ $$ != 1 ]]; then
  exec unshare --net --uts --pid --mount-proc --kill-child bash "$0" "$@"
fi
PATH=$PATH:/usr/sbin
ip link set lo up
# Slurm resolves no IPv4 address unless the machine has one besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
hostname localhost
mkdir -p slurm/state slurm/spool
export SLURM_CONF=$PWD/slurm/slurm.conf
cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthType=auth/none
CredType=cred/none
SlurmUser=root
MessageTimeout=5
MpiDefault=none
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation=$PWD/slurm/state
SlurmdSpoolDir=$PWD/slurm/spool
SlurmctldPidFile=$PWD/slurm/slurmctld.pid
SlurmdPidFile=$PWD/slurm/slurmd.pid
DefMemPerCPU=200
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=2000
PartitionName=all Nodes=localhost Default=YES State=UP
EOF
slurmctld -D >slurm/slurmctld.log 2>&1 &
slurmd -D -N localhost >slurm/slurmd.log 2>&1 &
while ((SECONDS < 30)); do
  if [[ $(sinfo --noheader --format %T 2>/dev/null) == idle ]]; then
    "$@"
    exit
  fi
  sleep 0.2
done
tail slurm/*.log >&2
exit 1
