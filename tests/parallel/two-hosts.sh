#!/bin/sh
# Runs a command beside two test hosts: network namespaces, each with a real sshd. It needs no root, only
# user namespaces, iproute2 and OpenSSH. Nothing reaches the real network, and everything ends with the command.
#
#     tests/parallel/two-hosts.sh sh -c 'deap-alloc solve --hostfile $HOSTFILE'
#
# $HOSTFILE lists node1 and node2, behind the links to1 and to2. Two more names fail: "stranger" has an unknown key,
# and "gone" does not answer.
set -eu
PATH=$PATH:/usr/sbin:/sbin

if [ "${1:-}" != --inside ]; then
    LAB=$(mktemp -d)
    export LAB HOSTFILE="$LAB/hosts"
    trap 'rm -r "$LAB"' EXIT
    unshare --map-root-user --net --mount --pid --fork --kill-child --mount-proc "$0" --inside "$@"
    exit
fi
shift

# ssh finds its configuration by /etc/passwd, and sshd needs a user other than this mock root.
printf 'root:x:0:0::%s:/bin/sh\ntester:x:1000:1000::%s:/bin/sh\n' "$LAB" "$LAB" >"$LAB/passwd"
mount --bind "$LAB/passwd" /etc/passwd
mount --bind /dev/null /etc/ssh/ssh_config
mkdir "$LAB/.ssh"
ssh-keygen -q -t ed25519 -N '' -f "$LAB/.ssh/id_ed25519"
ip link set lo up

for n in 1 2; do
    ssh-keygen -q -t ed25519 -N '' -f "$LAB/key$n"
    echo "[10.77.$n.2]:2222 $(cat "$LAB/key$n.pub")" >>"$LAB/.ssh/known_hosts"
    printf 'Host node%s\n HostName 10.77.%s.2\n' $n $n >>"$LAB/.ssh/config"
    echo "node$n 1" >>"$HOSTFILE"

    unshare --net sleep infinity &
    host=$!
    while [ "$(readlink /proc/$host/ns/net)" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.01; done
    ip link add "to$n" type veth peer name eth0 netns $host
    ip address add "10.77.$n.1/24" dev "to$n"
    ip link set "to$n" up
    nsenter --target $host --net sh -ec "ip link set lo up; ip address add 10.77.$n.2/24 dev eth0; ip link set eth0 up"
    nsenter --target $host --net unshare --map-user=1000 --map-group=1000 "$(command -v sshd)" -f /dev/null \
        -E "$LAB/log" -h "$LAB/key$n" -o "PidFile $LAB/pid$n" -o "ListenAddress 10.77.$n.2:2222" -o "StrictModes no" \
        -o "AuthorizedKeysFile $LAB/.ssh/id_ed25519.pub" -o "PasswordAuthentication no"
    timeout 10 sh -c "until [ -s '$LAB/pid$n' ]; do sleep 0.01; done" || { cat "$LAB/log" >&2; exit 1; }
done

cat >>"$LAB/.ssh/config" <<CONFIG
Host stranger
 HostName 10.77.1.2
 HostKeyAlias stranger
 StrictHostKeyChecking no
Host gone
 HostName 10.77.1.3
Host *
 User tester
 Port 2222
CONFIG
chmod go-w "$LAB/.ssh/config"

"$@"
