/* One SSH public key, as a line of sshd's authorized_keys. */
#ifndef MR_UNIX_SSH_KEY_H
#define MR_UNIX_SSH_KEY_H

#include <stddef.h>

#include "lib/base/arena.h"

/* The bytes without the white space around them, if they are one line of the form
 * [OPTIONS] TYPE BASE64 [COMMENT] and contain a whole key of that type. Otherwise NULL. */
const char *mr_ssh_key(struct mr_arena *arena, const char *bytes, size_t length);

#endif
