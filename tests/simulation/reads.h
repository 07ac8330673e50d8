/* Reads on the lanes. Each goes in steps, between which the server may change or fail. */
#ifndef MR_TESTS_SIMULATION_READS_H
#define MR_TESTS_SIMULATION_READS_H

#include "syncd/sync/batch.h"
#include "syncd/sync/comparison.h"
#include "tests/simulation/history.h"
#include "tests/simulation/host.h"

enum stage {
    CONNECT,
    READ_FIRST,  /* the named entries; or users */
    READ_SECOND, /* what depends on those; or groups */
    READ_POSITION,
    ANSWER,
};

struct read {
    struct mr_comparison comparison; /* first, so that it leads to the read */
    struct server *server;
    enum mr_lane lane;
    enum stage stage;
    int64_t at;     /* of its next step */
    int connection; /* the server's `connections` when it began */
    bool failed;
    uint64_t done; /* a mask of the items, or DNs, that this stage has read */
    struct hearing hearing;

    struct mr_arena arena;
    struct mr_batch batch;
    struct mr_position before, after;

    struct mr_store old;
    struct file *old_file, *new_file;
    int found; /* in this class */
};

void start_read(struct server *server, const struct mr_sync_action *action);
/* Takes the steps that are due, and returns whether the machine got an answer. */
bool run_reads(void);
int64_t next_of_reads(void);
bool is_reading(void);
void drop_reads(void);

const struct file *file_of(const struct mr_comparison *comparison);
void release_full_read(struct mr_comparison *comparison);

/* The longest that a read takes if the server answers. */
int64_t longest_read(const struct server *server, enum mr_lane lane);

#endif
