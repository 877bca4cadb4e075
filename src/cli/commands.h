/* Each command has a file in commands/, and gets its own name as argv[0]. */
#pragma once

#include "cli.h"

typedef int command_fn(int argc, char **argv);
command_fn cmd_apply, cmd_bench, cmd_capture, cmd_check, cmd_compress, cmd_confirm, cmd_explain,
	cmd_monitor, cmd_ping, cmd_reload, cmd_replay, cmd_route, cmd_run, cmd_show, cmd_test,
	cmd_trace, cmd_traceroute, cmd_trial;
