#include "recovery.h"

#include <unistd.h>

#include "base/event_log.h"
#include "dpdk/interrupts.h"
#include "dpdk/log.h"
#include "runtime.h"

#define LOOK_INTERVAL_US 5000
#define SOFTWARE_RETRY_US 50000
#define NIC_RETRY_US 1000000

/* What is kept of a device between tries. */
struct patient {
	int64_t next_try;
	char *failure; /* as the log has it */
};

static void take_out_of_service(struct runtime *runtime, struct port *port)
{
	SHARED_STORE(port->in_service.rx, 0);
	SHARED_STORE(port->in_service.tx, 0);
	runtime_synchronize(runtime);
}

/* Leaves it open and stopped. */
static bool renew(struct device *device, enum trouble trouble, char **error)
{
	if (device->is_open && trouble < TROUBLE_GONE) {
		rte_eth_dev_stop(device->id);
		if (trouble < TROUBLE_RESET || rte_eth_dev_reset(device->id) == 0)
			return true;
	}
	device_close(device);
	return device_open(device, error);
}

static bool mend_device(struct runtime *runtime, struct port *port, enum trouble trouble,
			char **error)
{
	bool is_memif = port->device.driver == DRIVER_MEMIF;

	take_out_of_service(runtime, port);
	/* That driver disconnects on the interrupt thread too, and both would free the rings. */
	if (is_memif && !interrupts_hold())
		return eal_fail(error, "DPDK's interrupt thread is busy");

	bool is_mended = renew(&port->device, trouble, error) && port_restart(port, error);

	if (is_memif)
		interrupts_release();
	return is_mended;
}

static void stand_aside(struct runtime *runtime, struct port *port, struct member *member)
{
	unsigned enlisted = 0;

	FOR_EACH(other, port->bond->members, port->bond->count)
		enlisted += other->is_enlisted;
	/* With none left, the driver would go on polling the last. */
	if (enlisted == 1)
		take_out_of_service(runtime, port);
	bond_discharge(port->bond, member);
	runtime_synchronize(runtime);
}

/* A member that has only lost its link sets no `error`. */
static bool mend_member(struct runtime *runtime, struct port *port, struct member *member,
			enum trouble trouble, char **error)
{
	struct device *device = &member->device;

	if (member->is_enlisted)
		stand_aside(runtime, port, member);
	if (trouble > TROUBLE_NO_LINK && !renew(device, trouble, error))
		return false;
	if (device->attachment && !interface_has_link(&device->attachment->interface))
		return false;
	return bond_enlist(port->bond, member, error) && port_connect(port, device, error);
}

static void tell(const struct port *port, const struct device *device, struct patient *patient,
		 char *failure)
{
	if (failure && g_strcmp0(failure, patient->failure) != 0)
		event_log_add(EVENT_OF_DEVICE, port->name, "down", "waiting for %s: %s",
			      device->text,
			      peer_is_server(device) ? "its server does not answer" : failure);
	else if (!failure && patient->failure)
		event_log_add(EVENT_OF_DEVICE, port->name, "up", "%s is back", device->text);
	g_free(patient->failure);
	patient->failure = failure;
}

/* `member` is NULL for a port's own device. */
static void treat(struct runtime *runtime, struct port *port, struct member *member,
		  struct patient *patient)
{
	struct device *device = member ? &member->device : &port->device;
	char *error = NULL;

	if (!SHARED_LOAD(device->trouble) || g_get_monotonic_time() < patient->next_try)
		return;
	pthread_mutex_lock(&port->lock);
	log_forget();

	/* An event that comes meanwhile is new trouble. */
	enum trouble trouble =
		__atomic_exchange_n(&device->trouble, TROUBLE_NO_LINK, __ATOMIC_ACQ_REL);

	if (trouble >= TROUBLE_RESET && !patient->failure)
		event_log_add(EVENT_OF_DEVICE, port->name, "failed", "%s %s", device->text,
			      trouble == TROUBLE_RESET ? "needs a reset" : "has gone");

	bool is_mended = member ? mend_member(runtime, port, member, trouble, &error)
				: mend_device(runtime, port, trouble, &error);

	if (is_mended)
		__atomic_compare_exchange_n(&device->trouble, &(enum trouble){TROUBLE_NO_LINK},
					    TROUBLE_NONE, false, __ATOMIC_ACQ_REL,
					    __ATOMIC_RELAXED);
	else if (error)
		device_report(device, trouble == TROUBLE_RESTART ? trouble : TROUBLE_GONE);
	if (is_mended)
		port_apply_filter(port);
	pthread_mutex_unlock(&port->lock);
	patient->next_try =
		is_mended ? 0
			  : g_get_monotonic_time() +
				    (device_is_software(device) ? SOFTWARE_RETRY_US : NIC_RETRY_US);
	tell(port, device, patient, error);
}

static void look_after(struct runtime *runtime, struct port *port, struct patient *patients)
{
	if (!port->bond)
		treat(runtime, port, NULL, patients);
	for (unsigned i = 0; port->bond && i < port->bond->count; i++)
		treat(runtime, port, &port->bond->members[i], &patients[i]);
	if (!SHARED_LOAD(port->filter_is_due))
		return;
	pthread_mutex_lock(&port->lock);
	port_apply_filter(port);
	pthread_mutex_unlock(&port->lock);
}

void *mender_main(void *argument)
{
	struct runtime *runtime = argument;
	struct patient patients[MAX_DEVICES][MAX_BOND_MEMBERS] = {0};

	pthread_setname_np(pthread_self(), "srv6fwd-mender");
	log_keep_for_this_thread();
	for (; !SHARED_LOAD(runtime->stopping); usleep(LOOK_INTERVAL_US))
		for (unsigned i = 0; i < runtime->port_count; i++)
			look_after(runtime, &runtime->ports[i], patients[i]);
	for (unsigned i = 0; i < runtime->port_count; i++)
		FOR_EACH(patient, patients[i], MAX_BOND_MEMBERS)
			g_free(patient->failure);
	return NULL;
}
