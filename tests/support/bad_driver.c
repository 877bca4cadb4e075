/*
 * Preloaded, it makes the device "vf" out of a null one, with the ways of an untrusted VF. It
 * writes what it is asked to $BAD_DRIVER/calls, and does what the other files there are named
 * after.
 */
#include <dlfcn.h>
#include <glib.h>
#include <rte_ethdev.h>
#include <rte_timer.h>
#include <sys/mman.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))
#define NULL_NAME "net_null_vf"
#define MOST_VLANS 4

static struct {
	rte_eth_dev_cb_fn call;
	void *context;
} listeners[RTE_ETH_EVENT_MAX];
static unsigned vlan_count;

G_GNUC_PRINTF(1, 2) static void note(const char *format, ...)
{
	g_autofree char *path = g_build_filename(getenv("BAD_DRIVER"), "calls", NULL);
	FILE *calls = fopen(path, "a");
	va_list args;

	va_start(args, format);
	g_autofree char *line = g_strdup_vprintf(format, args);
	va_end(args);
	fprintf(calls, "%s\n", line);
	fclose(calls);
}

static bool is_told(const char *what, bool once)
{
	g_autofree char *path = g_build_filename(getenv("BAD_DRIVER"), what, NULL);

	return (once ? unlink(path) : access(path, F_OK)) == 0;
}

/* memif unmaps its rings as it disconnects. A second thread must not come in meanwhile. */
int munmap(void *start, size_t size)
{
	static void *going;

	if (start == g_atomic_pointer_get(&going))
		note("unmapped twice");
	if (rte_thread_is_intr() && is_told("slow-to-unmap", true)) {
		g_atomic_pointer_set(&going, start);
		usleep(300000);
		g_atomic_pointer_set(&going, NULL);
		note("unmapped");
	}
	return REAL(munmap)(start, size);
}

int rte_dev_probe(const char *text)
{
	note("probe %s", text);
	if (is_told("ice", false))
		rte_log(RTE_LOG_ERR, RTE_LOGTYPE_USER1, "Failed to load the DDP package\n");
	return is_told("ice", false) || is_told("absent", false)
		       ? -ENODEV
		       : REAL(rte_dev_probe)(NULL_NAME ",no-rx=1");
}

int rte_eth_dev_get_port_by_name(const char *name, uint16_t *id)
{
	return REAL(rte_eth_dev_get_port_by_name)(strcmp(name, "vf") == 0 ? NULL_NAME : name, id);
}

int rte_eth_dev_info_get(uint16_t id, struct rte_eth_dev_info *info)
{
	static const uint32_t flags = RTE_ETH_DEV_INTR_LSC;
	int result = REAL(rte_eth_dev_info_get)(id, info);

	info->rx_offload_capa |= RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	info->flow_type_rss_offloads = 0;
	info->dev_flags = &flags;
	if (is_told("virtio", false))
		info->driver_name = "net_virtio";
	return result;
}

int rte_eth_dev_configure(uint16_t id, uint16_t rx, uint16_t tx, const struct rte_eth_conf *conf)
{
	struct rte_eth_conf plain = {0};

	note("configure rx %u tx %u interrupt %u", rx, tx, conf->intr_conf.lsc);
	vlan_count = 0;
	return conf->intr_conf.lsc && is_told("no-interrupt", false)
		       ? -ENOTSUP
		       : REAL(rte_eth_dev_configure)(id, rx, tx, &plain);
}

int rte_eth_dev_set_mtu(uint16_t id G_GNUC_UNUSED, uint16_t mtu)
{
	note("mtu %u", mtu);
	return 0;
}

int rte_eth_allmulticast_enable(uint16_t id G_GNUC_UNUSED)
{
	return -EPERM;
}

int rte_eth_promiscuous_enable(uint16_t id G_GNUC_UNUSED)
{
	return -EPERM;
}

int rte_eth_dev_set_mc_addr_list(uint16_t id G_GNUC_UNUSED, struct rte_ether_addr *groups,
				 uint32_t count)
{
	for (char text[RTE_ETHER_ADDR_FMT_SIZE]; count--; note("group %s", text))
		rte_ether_format_addr(text, sizeof(text), groups++);
	return 0;
}

int rte_eth_dev_set_vlan_offload(uint16_t id G_GNUC_UNUSED, int mode)
{
	note("vlan filter %s", mode & RTE_ETH_VLAN_FILTER_OFFLOAD ? "on" : "off");
	return 0;
}

int rte_eth_dev_vlan_filter(uint16_t id G_GNUC_UNUSED, uint16_t vlan, int on)
{
	if (on && vlan_count == MOST_VLANS)
		return -ENOSPC;
	vlan_count += on ? 1 : -1;
	note("vlan %u %s", vlan, on ? "on" : "off");
	return 0;
}

int rte_eth_stats_get(uint16_t id, struct rte_eth_stats *stats)
{
	note("stats");
	return is_told("no-stats", false) ? -EIO : REAL(rte_eth_stats_get)(id, stats);
}

int rte_eth_dev_callback_register(uint16_t id G_GNUC_UNUSED, enum rte_eth_event_type event,
				  rte_eth_dev_cb_fn call, void *context)
{
	listeners[event].call = call;
	listeners[event].context = context;
	return 0;
}

/* It lasts until the test ends it. */
int rte_eth_dev_reset(uint16_t id G_GNUC_UNUSED)
{
	note("reset");
	while (is_told("slow", false))
		usleep(1000);
	return 0;
}

/* Like ENA, it notices trouble only in a timer. */
int rte_timer_manage(void)
{
	enum rte_eth_event_type event = RTE_ETH_EVENT_UNKNOWN;

	if (is_told("reset", true))
		event = RTE_ETH_EVENT_INTR_RESET;
	else if (is_told("remove", true))
		event = RTE_ETH_EVENT_INTR_RMV;
	for (unsigned left = is_told("complain", true) ? 1000 : 0; left; left--)
		rte_log(RTE_LOG_ERR, RTE_LOGTYPE_USER1, "a queue hangs\n");
	return event ? listeners[event].call(0, event, listeners[event].context, NULL) : 0;
}
