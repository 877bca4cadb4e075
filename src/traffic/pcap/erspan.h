/* ERSPAN, in which a router sends copies of its frames to a collector (draft-foschiano-erspan). */
#pragma once

#include "reader.h"

/*
 * If `frame` is ERSPAN of type I, II or III around Ethernet, makes it the frame inside and returns
 * true. Its interface is then the session's ID, and its direction is that of a type III header.
 */
bool erspan_unwrap(struct capture_frame *frame);
