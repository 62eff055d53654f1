/* receiver [PORT] prints its port, then the kernel's arrival time of each datagram in ns, until a second passes with none. */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#define MOST_DATAGRAMS 1000000
static long long times[MOST_DATAGRAMS];

int main(int argc, char **argv) {
  int fd = socket(AF_INET, SOCK_DGRAM, 0), on = 1, room = 1 << 22, count = 0;
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(argc > 1 ? atoi(argv[1]) : 0), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t length = sizeof address;
  struct timeval first = {.tv_sec = 30}, later = {.tv_sec = 1};
  if (setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on) || setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof room) ||
      setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &first, sizeof first) || bind(fd, (void *)&address, length) ||
      getsockname(fd, (void *)&address, &length)) {
    perror("receiver");
    return 1;
  }
  printf("%d\n", ntohs(address.sin_port));
  fflush(stdout);

  while (count < MOST_DATAGRAMS) {
    char data[2048], control[64];
    struct iovec part = {data, sizeof data};
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
    struct timespec stamp;
    if (recvmsg(fd, &message, 0) < 0) break;
    memcpy(&stamp, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof stamp);
    times[count++] = stamp.tv_sec * 1000000000LL + stamp.tv_nsec;
    if (count == 1) setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &later, sizeof later);
  }
  for (int i = 0; i < count; i++) printf("%lld\n", times[i] - times[0]);
  return 0;
}
