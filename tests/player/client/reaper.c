/* Stands for Steam's reaper, which stays for as long as any descendant does: reaper SteamLaunch AppId=N -- COMMAND... */
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **words) {
  if (count < 5 || strcmp(words[1], "SteamLaunch") || strcmp(words[3], "--")) return 2;
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  pid_t command = fork();
  if (command == 0) {
    execvp(words[4], words + 4);
    perror(words[4]);
    return 127;
  }
  int result = 1, status;
  for (pid_t ended; (ended = wait(&status)) > 0;)
    if (ended == command) result = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  return result;
}
