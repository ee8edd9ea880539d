#!/usr/bin/env bash
# Run a command beside a one-node Slurm and a one-node Grid Engine. Needs root.
# Grid Engine listens on every address and trusts anyone, so all this happens in new namespaces:
# there is no network but loopback, and no process or state outlives the command.
set -euo pipefail

if [[ $$ != 1 || ${1:-} != --inside ]]; then
  state=$(mktemp -d)
  trap 'rm -rf "$state"' EXIT
  unshare --net --pid --fork --kill-child --mount-proc bash "$0" --inside "$state" "$@"
  exit
fi
state=$2
shift 2
chmod 755 "$state"
cd "$state"

ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, getaddrinfo finds nothing
host=$(hostname -s)
echo "127.0.0.1 localhost $host $(hostname)" >hosts
mount --bind hosts /etc/hosts

wait_for() {
  for _ in {1..120}; do
    "$@" >/dev/null 2>&1 && return
    sleep 0.5
  done
  echo "$0: gave up waiting for: $*" >&2
  tail "$state"/*.out >&2
  exit 1
}

start_slurm() {
  mkdir -m 700 munge
  mkdir saved spool
  (umask 077 && head -c 1024 /dev/urandom >munge/key)
  export SLURM_CONF=$state/slurm.conf
  cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
# A requeued job waits for its old credential to expire, by default for two minutes.
AuthInfo=socket=$state/munge.socket,cred_expire=10
StateSaveLocation=$state/saved
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=500
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=all Nodes=ALL Default=YES State=UP
PartitionName=urgent Nodes=ALL PriorityTier=2 State=UP
END
  munged --foreground --key-file="$state/munge/key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munge/seed" >munged.out 2>&1 &
  wait_for test -S munge.socket
  slurmctld -D -c >slurmctld.out 2>&1 &
  slurmd -D >slurmd.out 2>&1 &
}

# Apply qconf's $2 to what its $1 shows, with the values in the remaining "name value" arguments.
configure() {
  local show=$1 apply=$2 setting edits=()
  for setting in "${@:3}"; do edits+=(-e "s|^${setting%% *} .*|$setting|"); done
  qconf "$show" | sed "${edits[@]}" >global # -Mconf takes the file's name for its scope
  qconf "$apply" global
}

start_grid_engine() {
  export SGE_ROOT=/var/lib/gridengine SGE_CELL=default
  local folder
  for folder in "$SGE_ROOT" /var/spool/gridengine; do
    cp -a "$folder" "copy${folder//\//_}"
    mount --bind "copy${folder//\//_}" "$folder"
  done
  echo "localhost $(hostname)" >"$SGE_ROOT/default/common/host_aliases"
  SGE_ND=1 /usr/lib/gridengine/sge_qmaster >qmaster.out 2>&1 &
  wait_for timeout 3 qconf -sh
  qconf -as localhost
  configure -sconf -Mconf "min_uid 0" "min_gid 0" "mailer /bin/true" "load_report_time 00:00:05"
  configure -ssconf -Msconf "schedule_interval 0:0:1" "flush_submit_sec 1" "flush_finish_sec 1"
  printf '%s\n' "pe_name smp" "slots 4" "allocation_rule \$pe_slots" "urgency_slots min" \
    {user_lists,xuser_lists,start_proc_args,stop_proc_args,qsort_args}" NONE" \
    {control_slaves,accounting_summary}" FALSE" "job_is_first_task TRUE" >smp
  qconf -Ap smp
  { qconf -sc && echo "cards cards INT <= YES YES 0 0"; } >complexes
  qconf -Mc complexes
  configure -sq -Aq "qname all.q" "hostlist localhost" "slots 4" "load_thresholds NONE" \
    "shell /bin/bash" "pe_list smp" "complex_values cards=2"
  SGE_ND=1 /usr/lib/gridengine/sge_execd >execd.out 2>&1 &
}

slurm_is_idle() { [[ $(timeout 3 sinfo --noheader --format %t) == idle ]]; }
grid_engine_is_idle() { qstat -f | grep all.q | grep -v -- -NA-; }

start_slurm
start_grid_engine >qconf.out 2>&1
wait_for slurm_is_idle
wait_for grid_engine_is_idle
cd "$OLDPWD"
ICTUS_TEST_SCHEDULERS=1 "$@"
