/* Preloaded into a unit: keeps in $SYNCED what each file held at its last fsync, which is all that a
   power cut is sure to leave. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void twin(char *out, const char *path, const char *ending) {
    snprintf(out, 4096, "%s%s%s", getenv("SYNCED"), strrchr(path, '/'), ending);
}

int fsync(int descriptor) {
    char link[64], path[2048] = {0}, draft[4096], kept[4096], piece[65536];
    struct stat status;
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (fstat(descriptor, &status) || !S_ISREG(status.st_mode) || readlink(link, path, sizeof path - 1) < 0) return 0;
    twin(draft, path, ".draft");
    twin(kept, path, "");
    int copy = open(draft, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    for (ssize_t at = 0, count; (count = pread(descriptor, piece, sizeof piece, at)) > 0; at += count)
        if (write(copy, piece, count) != count) abort();
    close(copy);
    return rename(draft, kept);
}

int fdatasync(int descriptor) { return fsync(descriptor); }

int unlink(const char *path) {
    int (*real)(const char *) = dlsym(RTLD_NEXT, "unlink");
    char kept[4096];
    if (getenv("SYNCED") && strchr(path, '/')) twin(kept, path, ""), real(kept);
    return real(path);
}
