/* For LD_PRELOAD: shifts the system clock by the seconds, such as -3600 or +0, in the file that
 * EVENPHASE_TEST_SHIFT names. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-*): the C library's own name. */
int clock_gettime(clockid_t clock, struct timespec* time) {
  const int result = (int)syscall(SYS_clock_gettime, clock, time);
  const char* path = clock == CLOCK_REALTIME ? getenv("EVENPHASE_TEST_SHIFT") : NULL;
  /* Not through the C library, whose calls a sanitizer intercepts. */
  const long file = path == NULL ? -1 : syscall(SYS_openat, AT_FDCWD, path, O_RDONLY);
  if (file < 0) return result;
  char text[32] = {0};
  syscall(SYS_read, file, text, sizeof(text) - 1);
  syscall(SYS_close, file);
  long seconds = 0;
  for (const char* digit = text + 1; *digit != '\0'; ++digit) seconds = 10 * seconds + *digit - '0';
  time->tv_sec += text[0] == '-' ? -seconds : seconds;
  return result;
}
