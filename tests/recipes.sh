#!/usr/bin/env bash
# Runs the Slurm, Snakemake and Make recipes for real. Slurm is a private one-node cluster on loopback.
set -euo pipefail
work=$(mktemp -d)
chmod 755 "$work"
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$work"' EXIT

export SLURM_CONF=$work/slurm.conf
node=$(hostname -s)
cat > "$SLURM_CONF" <<CONF
ClusterName=sled
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
mkdir "$work/state" "$work/spool"
mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munge.pid" \
  --seed-file "$work/munge.seed" 2>"$work/munge.log" &
daemons+=($!)
sleep 1
slurmctld -D >"$work/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D >"$work/slurmd.log" 2>&1 &
daemons+=($!)
timeout 60 bash -c 'until sinfo -h -o %t 2>/dev/null | grep -qx idle; do sleep 1; done' || { tail "$work"/*.log; exit 1; }

sled run --config configs/screen.yaml --out "$work/direct" --quiet
configs/slurm/submit.sh configs/screen.yaml "$work/slurm results" 3 --cpus-per-task 1 --mem 1500M
timeout 600 bash -c 'while [ -n "$(squeue -h)" ]; do sleep 1; done'
cat "$work/slurm results/logs/merge.log"
snakemake -s configs/snakemake/Snakefile --cores 2 --directory "$work" --quiet all \
  --config "sled=$PWD/configs/screen.yaml" "out=snakemake results" shards=3
for table in results.tsv modules.tsv genes.tsv null.parquet; do
  cmp "$work/direct/$table" "$work/slurm results/$table"
  cmp "$work/direct/$table" "$work/snakemake results/$table"
done

make -f configs/make/Makefile OUT="$work/make"
make -f configs/make/Makefile OUT="$work/make" --question
test -s "$work/make/stability.tsv"
echo "Slurm and Snakemake gave the tables of a direct run, and Make is up to date."
