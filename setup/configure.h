/* Plans syncd.conf and the files that it names, and tries them on the directory. */
#ifndef MR_SETUP_CONFIGURE_H
#define MR_SETUP_CONFIGURE_H

#include "setup/changes.h"
#include "setup/request.h"

/* Sets *cache to one that has what the daemon will write: the host's own if the configuration
 * stays, else one in the scratch folder. */
bool mr_plan_configuration(struct mr_host_plan *plan, struct mr_setup_request *request,
                           const char **cache, struct mr_error *error);

#endif
