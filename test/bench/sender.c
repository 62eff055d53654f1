/* The baseline: sender PORT COUNT sends COUNT datagrams to loopback at 1 kHz, on absolute deadlines. */
#include <arpa/inet.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <time.h>

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  setpriority(PRIO_PROCESS, 0, -14); /* As the runtime's I/O threads do, where it is allowed. */
  int fd = socket(AF_INET, SOCK_DGRAM, 0);
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(atoi(argv[1])), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  char data[32] = {0};
  struct timespec due;
  clock_gettime(CLOCK_MONOTONIC, &due);
  for (int left = atoi(argv[2]); left > 0; left--) {
    if ((due.tv_nsec += 1000000) >= 1000000000) due.tv_sec++, due.tv_nsec -= 1000000000;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
    sendto(fd, data, sizeof data, 0, (void *)&to, sizeof to);
  }
  return 0;
}
