#!/usr/bin/perl
# Opens /var/run/docker.sock for the user UID GID, and starts the engine when a client connects.
# The engine inherits the socket, as it would from systemd, so nothing stands between the two.
# In Perl because a shell cannot listen, and Node cannot hand over a socket by exec.

use strict;
use Socket;

my $path = '/var/run/docker.sock';
my $log = '/var/log/dockerd.log';

$^F = 3; # Descriptor 3, where the engine looks for the socket, stays open across exec.
unlink $path;
socket(my $server, AF_UNIX, SOCK_STREAM, 0) or die "socket: $!";
bind($server, pack_sockaddr_un($path)) && listen($server, SOMAXCONN) or die "$path: $!";
chown $ARGV[0], $ARGV[1], $path;
chmod 0666, $path; # For the inner containers that mount it, whichever user they run as.
exit if fork;

setpgrp;
open STDIN, '<', '/dev/null';
open STDOUT, '>>', $log;
open STDERR, '>>', $log;
$SIG{PIPE} = 'IGNORE';

sub has_client {
  my ($timeout) = @_;
  vec(my $watched = '', fileno $server, 1) = 1;
  return select($watched, undef, undef, $timeout) > 0;
}

sub run_engine {
  my $pid = fork // return;
  return waitpid $pid, 0 if $pid;
  require POSIX;
  POSIX::dup2(fileno $server, 3);
  $SIG{PIPE} = 'DEFAULT';
  @ENV{qw(LISTEN_FDS LISTEN_PID)} = (1, $$);
  exec '/etc/asylum/dockerd.sh' or exit 1;
}

# A client that is still waiting would start the engine again and again.
sub turn_away_clients {
  my $reason = "The sandbox's engine stopped. The end of $log:\n" . `tail -n 5 $log`;
  while (has_client(0.5) && accept(my $client, $server)) {
    sysread $client, my $request, 65536;
    syswrite $client, "HTTP/1.0 500 Engine stopped\r\nContent-Type: text/plain\r\n\r\n$reason";
  }
}

while (1) {
  next unless has_client(undef);
  run_engine();
  turn_away_clients();
}
