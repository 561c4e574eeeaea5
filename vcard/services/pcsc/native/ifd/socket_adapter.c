/* Makes a pcscd that was built without libsystemd, such as Alpine's, take the listening socket that it inherits.
 *
 * Such a pcscd wants to replace the system's socket. vcard starts it with this library in LD_PRELOAD, so that the three
 * functions below take the place of the C library's. Unlike a mount namespace, that needs no right in a container.
 * They cannot be part of the reader driver: preloaded, its functions would take the place of every other driver's.
 */

#define _DEFAULT_SOURCE /* for syscall() */

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

enum { INHERITED_SOCKET = 3 };

static int is_named(const char *path, const char *name)
{
    const char *last_slash = strrchr(path, '/');
    return last_slash && strcmp(last_slash + 1, name) == 0;
}

/* pcscd's new socket becomes the inherited one. */
int bind(int descriptor, const struct sockaddr *address, socklen_t length)
{
    if (address->sa_family == AF_UNIX && is_named(((const struct sockaddr_un *)address)->sun_path, "pcscd.comm"))
        return dup2(INHERITED_SOCKET, descriptor) < 0 ? -1 : 0;
    return (int)syscall(SYS_bind, descriptor, address, length);
}

/* The files of the system's pcscd stay. */
int remove(const char *path)
{
    if (is_named(path, "pcscd.comm") || is_named(path, "pcscd.pid") || unlink(path) == 0)
        return 0;
    return errno == EISDIR ? rmdir(path) : -1;
}

/* pcscd sends the signal 0 to learn whether the system's pcscd runs, and would refuse to start beside it. */
int kill(pid_t process, int number)
{
    if (number != 0)
        return (int)syscall(SYS_kill, process, number);
    errno = ESRCH;
    return -1;
}
