/* The metrics of `flow-export`. */
#pragma once

#include "flows/exporter.h"
#include "page.h"

void flows_write(struct page *page, struct exporter *exporter);
