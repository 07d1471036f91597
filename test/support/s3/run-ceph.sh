#!/usr/bin/env bash
# Runs a one-node Ceph cluster in memory, with its S3 gateway on loopback. ceph.mjs starts this script.
# It prints "ready", and runs until its standard input closes. So it also ends when its parent is killed.
set -euo pipefail
folder=$1 s3_port=$2 monitor_port=$3 access_key=$4 secret_key=$5 reader_key=$6

stop() {
  status=$?
  trap '' PIPE
  set +e
  [ $status = 0 ] || tail -n 5 "$folder"/*.log >&2
  # Nothing here is worth an orderly shutdown.
  kill -KILL $(jobs -p) 2>/dev/null
  wait 2>/dev/null
  rm -rf "$folder"
}
trap stop EXIT

cluster_id=$(cat /proc/sys/kernel/random/uuid)
mkdir "$folder"/{mon,osd,rgw,run}
export CEPH_CONF=$folder/ceph.conf
cat >"$CEPH_CONF" <<CONFIG
[global]
fsid = $cluster_id
mon host = v2:127.0.0.1:$monitor_port
public addr = 127.0.0.1
cluster addr = 127.0.0.1
ms bind msgr1 = false
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc

run dir = $folder/run
crash dir = $folder/run
log file = $folder/\$name.log
mon cluster log file = $folder/cluster.log
mon data = $folder/mon
osd data = $folder/osd
rgw data = $folder/rgw

# One copy of everything is kept, in memory.
osd objectstore = memstore
osd pool default size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd crush chooseleaf type = 0
mon data avail crit = 0
# The gateway makes several pools as it starts, and each would wait a second for the monitor.
paxos propose interval = 0.01
paxos min wait = 0.001

rgw frontends = beast endpoint=127.0.0.1:$s3_port tcp_nodelay=1
rgw thread pool size = 32
rgw enable gc threads = false
rgw enable lc threads = false
CONFIG

# A command that waits for a daemon which has died would otherwise wait for minutes.
bounded() { timeout 120 "$@" >/dev/null; }

bounded monmaptool --create --fsid "$cluster_id" --addv a "[v2:127.0.0.1:$monitor_port]" "$folder/monmap"
bounded ceph-mon --id a --mkfs --monmap "$folder/monmap"
ceph-mon --id a --foreground >/dev/null &
bounded ceph osd create
bounded ceph-osd --id 0 --mkfs --no-mon-config
ceph-osd --id 0 --foreground --no-mon-config >/dev/null &
bounded radosgw-admin user create --uid test --display-name test --access-key "$access_key" --secret "$secret_key"
radosgw --name client.rgw --foreground >/dev/null &
bounded radosgw-admin subuser create --uid test --subuser reader --access read --key-type s3 \
  --access-key "$reader_key" --secret "$secret_key"
bounded bash -c "until : >/dev/tcp/127.0.0.1/$s3_port; do sleep 0.1; done 2>/dev/null"

echo ready
cat >/dev/null
