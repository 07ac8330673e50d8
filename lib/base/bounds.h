/* Limits on everything that comes from outside. Each is far above real use; past it, we refuse. */
#ifndef MR_BASE_BOUNDS_H
#define MR_BASE_BOUNDS_H

enum {
    MR_MAX_LOGIN = 256,       /* bytes in a user's name */
    MR_MAX_NAME = 1024,       /* bytes in a group's name */
    MR_MAX_DN = 4096,         /* bytes in a DN, and so in a name in a rule */
    MR_MAX_VALUE = 16384,     /* bytes in any other attribute value */
    MR_MAX_VALUES = 1024,     /* values of one attribute, except those that list members */
    MR_MAX_WORDS = 256,       /* words in a rule */
    MR_MAX_RULE_NAMES = 1024, /* names in all the words of a rule */
    MR_MAX_RULE = 65536,      /* bytes in all the words of a rule */
    MR_MAX_LINE = 64 << 20,   /* bytes in a line of a file; an export may have unfolded photos */
    /* Linux-PAM 1.5 cuts a line at 1,023 bytes and calls us with what is left, which could drop a
     * deny word. Words this long may have been cut, so on a PAM line they are refused. */
    MR_MAX_PAM_LINE = 850,
};

#define MR_COUNT(array) (sizeof(array) / sizeof((array)[0]))

#endif
