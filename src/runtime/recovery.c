#include "recovery.h"

#include <unistd.h>

#include "base/event_log.h"
#include "dpdk/interrupts.h"
#include "dpdk/log.h"
#include "runtime.h"

#define CHECK_INTERVAL_US 5000
#define SOFTWARE_RETRY_US 50000
#define NIC_RETRY_US 1000000

/* What the thread remembers about a device between two tries. */
struct retry {
	int64_t next_try;
	char *failure; /* the last failure that was logged */
};

static void take_out_of_service(struct runtime *runtime, struct eth_port *port)
{
	SHARED_STORE(port->in_service.rx, 0);
	SHARED_STORE(port->in_service.tx, 0);
	runtime_synchronize(runtime);
}

/*
 * Stops, resets or reopens a device, as its fault needs. On success the device is open and stopped.
 */
static bool reopen(struct device *device, enum device_fault fault, char **error)
{
	if (device->is_open && fault < DEVICE_GONE) {
		rte_eth_dev_stop(device->id);
		if (fault < DEVICE_NEEDS_RESET || rte_eth_dev_reset(device->id) == 0)
			return true;
	}
	device_close(device);
	return device_open(device, error);
}

static bool recover_device(struct runtime *runtime, struct eth_port *port, enum device_fault fault,
			   char **error)
{
	bool is_memif = port->device.driver == DRIVER_MEMIF;

	take_out_of_service(runtime, port);
	/*
	 * The memif driver also disconnects on the interrupt thread, and both threads would free
	 * the rings.
	 */
	if (is_memif && !interrupts_hold())
		return eal_fail(error, "DPDK's interrupt thread is busy");

	bool has_recovered = reopen(&port->device, fault, error) && eth_port_restart(port, error);

	if (is_memif)
		interrupts_release();
	return has_recovered;
}

static void remove_member(struct runtime *runtime, struct eth_port *port, struct member *member)
{
	unsigned added = 0;

	FOR_EACH(other, port->bond->members, port->bond->count)
		added += other->is_added;
	/* The bonding driver would go on polling its last member after that is removed. */
	if (added == 1)
		take_out_of_service(runtime, port);
	bond_remove_member(port->bond, member);
	runtime_synchronize(runtime);
}

/*
 * Takes a member out of its bond, and adds it again once it works. It sets no `error` if the member
 * only lacks a link.
 */
static bool recover_member(struct runtime *runtime, struct eth_port *port, struct member *member,
			   enum device_fault fault, char **error)
{
	struct device *device = &member->device;

	if (member->is_added)
		remove_member(runtime, port, member);
	/*
	 * A kernel interface that stays open keeps its own callbacks, and the actor's must stay
	 * ahead of them.
	 */
	if (fault >= (device->kernel_device ? DEVICE_GONE : DEVICE_NEEDS_RESTART))
		lacp_actor_detach(&member->actor);
	if (fault > DEVICE_NO_LINK && !reopen(device, fault, error))
		return false;
	if (device->kernel_device && !interface_has_link(&device->kernel_device->interface))
		return false;
	return bond_add_member(port->bond, member, error) && eth_port_connect(port, device, error);
}

static void log_result(const struct eth_port *port, const struct device *device,
		       struct retry *retry, char *failure)
{
	if (failure && g_strcmp0(failure, retry->failure) != 0)
		event_log_add(EVENT_OF_DEVICE, port->name, "down", "waiting for %s: %s",
			      device->text,
			      peer_is_server(device) ? "its server does not answer" : failure);
	else if (!failure && retry->failure)
		event_log_add(EVENT_OF_DEVICE, port->name, "up", "%s is back", device->text);
	g_free(retry->failure);
	retry->failure = failure;
}

/* Tries to recover a device that has a fault. `member` is NULL unless the device is in a bond. */
static void recover(struct runtime *runtime, struct eth_port *port, struct member *member,
		    struct retry *retry)
{
	struct device *device = member ? &member->device : &port->device;
	char *error = NULL;

	if (!SHARED_LOAD(device->fault) || g_get_monotonic_time() < retry->next_try)
		return;
	pthread_mutex_lock(&port->lock);
	log_forget();

	/* Lower the fault now, so that one which is reported during the recovery is not lost. */
	enum device_fault fault =
		__atomic_exchange_n(&device->fault, DEVICE_NO_LINK, __ATOMIC_ACQ_REL);

	if (fault >= DEVICE_NEEDS_RESET && !retry->failure)
		event_log_add(EVENT_OF_DEVICE, port->name, "failed", "%s %s", device->text,
			      fault == DEVICE_NEEDS_RESET ? "needs a reset" : "has gone");

	bool has_recovered = member ? recover_member(runtime, port, member, fault, &error)
				    : recover_device(runtime, port, fault, &error);

	if (has_recovered)
		__atomic_compare_exchange_n(&device->fault, &(enum device_fault){DEVICE_NO_LINK},
					    DEVICE_OK, false, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED);
	else if (error)
		device_report(device, fault == DEVICE_NEEDS_RESTART ? fault : DEVICE_GONE);
	if (has_recovered)
		eth_port_apply_rx_mode(port);
	pthread_mutex_unlock(&port->lock);
	retry->next_try = has_recovered ? 0
					: g_get_monotonic_time() + (device_is_software(device)
									    ? SOFTWARE_RETRY_US
									    : NIC_RETRY_US);
	log_result(port, device, retry, error);
}

static void check_port(struct runtime *runtime, struct eth_port *port, struct retry *retries)
{
	if (!port->bond)
		recover(runtime, port, NULL, retries);
	for (unsigned i = 0; port->bond && i < port->bond->count; i++)
		recover(runtime, port, &port->bond->members[i], &retries[i]);
	if (!SHARED_LOAD(port->rx_mode_is_due))
		return;
	pthread_mutex_lock(&port->lock);
	eth_port_apply_rx_mode(port);
	pthread_mutex_unlock(&port->lock);
}

void *recovery_main(void *argument)
{
	struct runtime *runtime = argument;
	struct retry retries[MAX_DEVICES][MAX_BOND_MEMBERS] = {0};

	pthread_setname_np(pthread_self(), "srv6fwd-recover");
	log_keep_for_this_thread();
	for (; !SHARED_LOAD(runtime->stopping); usleep(CHECK_INTERVAL_US))
		for (unsigned i = 0; i < runtime->port_count; i++)
			check_port(runtime, &runtime->ports[i], retries[i]);
	for (unsigned i = 0; i < runtime->port_count; i++)
		FOR_EACH(retry, retries[i], MAX_BOND_MEMBERS)
			g_free(retry->failure);
	return NULL;
}
