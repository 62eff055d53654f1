/*
 * peer TO OWN MESSAGES HZ SECONDS sends MESSAGES datagrams to the loopback port TO at HZ each, spread over the period, and
 * counts by id what comes to OWN. A datagram has a 16-bit id and a 32-bit count. It prints "sent received gaps".
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#define BATCH 64
#define SIZE 32
static unsigned char data[BATCH][SIZE];
static struct iovec parts[BATCH];
static struct mmsghdr batch[BATCH];
static unsigned expected[65536];
static long received, gaps;

static void drain(int fd) {
  for (int count; (count = recvmmsg(fd, batch, BATCH, MSG_DONTWAIT, NULL)) > 0; received += count)
    for (int i = 0; i < count; i++) {
      unsigned id = data[i][0] << 8 | data[i][1], number = ntohl(*(unsigned *)(data[i] + 4));
      gaps += number != expected[id];
      expected[id] = number + 1;
    }
}

int main(int argc, char **argv) {
  if (argc != 6) return 2;
  int out = socket(AF_INET, SOCK_DGRAM, 0), in = socket(AF_INET, SOCK_DGRAM, 0), room = 1 << 24, messages = atoi(argv[3]);
  double rate = messages * atof(argv[4]), seconds = atof(argv[5]);
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(atoi(argv[1])), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)}, own = to;
  own.sin_port = htons(atoi(argv[2]));
  if (setsockopt(in, SOL_SOCKET, SO_RCVBUF, &room, sizeof room) || bind(in, (void *)&own, sizeof own) || connect(out, (void *)&to, sizeof to)) {
    perror("peer");
    return 1;
  }
  for (int i = 0; i < BATCH; i++) parts[i] = (struct iovec){data[i], SIZE}, batch[i].msg_hdr = (struct msghdr){.msg_iov = parts + i, .msg_iovlen = 1};
  struct timespec start, now, nap = {.tv_nsec = 1000000};
  clock_gettime(CLOCK_MONOTONIC, &start);
  long sent = 0;
  for (double elapsed = 0; elapsed < seconds; nanosleep(&nap, NULL)) {
    clock_gettime(CLOCK_MONOTONIC, &now);
    elapsed = now.tv_sec - start.tv_sec + (now.tv_nsec - start.tv_nsec) / 1e9;
    for (long due = (elapsed < seconds ? elapsed : seconds) * rate; sent < due;) {
      int count = due - sent < BATCH ? due - sent : BATCH;
      for (int i = 0; i < count; i++, sent++) {
        memset(data[i], 0, SIZE);
        *(unsigned short *)data[i] = htons(sent % messages);
        *(unsigned *)(data[i] + 4) = htonl(sent / messages);
      }
      sendmmsg(out, batch, count, 0);
    }
    drain(in);
  }
  for (int quiet = 0; quiet < 300; nanosleep(&nap, NULL)) {
    long before = received;
    drain(in);
    quiet = received == before ? quiet + 1 : 0;
  }
  printf("%ld %ld %ld\n", sent, received, gaps);
  return 0;
}
