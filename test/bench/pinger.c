/* pinger TO OWN COUNT sends a datagram every millisecond, and prints for each the ns until the kernel had the answer. */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  int fd = socket(AF_INET, SOCK_DGRAM, 0), on = 1;
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(atoi(argv[1])), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)}, own = to;
  struct timeval patience = {.tv_sec = 2};
  own.sin_port = htons(atoi(argv[2]));
  if (setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on) || setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) ||
      bind(fd, (void *)&own, sizeof own)) {
    perror("pinger");
    return 1;
  }
  for (unsigned left = atoi(argv[3]); left > 0; left--) {
    unsigned answer = 0;
    char control[64];
    struct iovec part = {&answer, sizeof answer};
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
    struct timespec asked, answered, nap = {.tv_nsec = 1000000};
    nanosleep(&nap, NULL);
    clock_gettime(CLOCK_REALTIME, &asked);
    sendto(fd, &left, sizeof left, 0, (void *)&to, sizeof to);
    if (recvmsg(fd, &message, 0) < 0 || answer != left) return 1;
    memcpy(&answered, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof answered);
    printf("%lld\n", (answered.tv_sec - asked.tv_sec) * 1000000000LL + answered.tv_nsec - asked.tv_nsec);
  }
  return 0;
}
