/* The settings that a running node cannot change: those of its threads and devices. */
#include "config.h"

static void compare_dataplane(struct faults *faults, const struct config_dataplane *old,
			      const struct config_dataplane *fresh)
{
	const struct {
		const char *key;
		bool same;
	} settings[] = {
		{"control-cpu", old->control_cpu == fresh->control_cpu},
		{"workers", old->worker_count == fresh->worker_count &&
				    !memcmp(old->workers, fresh->workers, sizeof(old->workers))},
		{"socket", !g_strcmp0(old->socket, fresh->socket)},
		{"metrics", !g_strcmp0(old->metrics_host, fresh->metrics_host) &&
				    old->metrics_port == fresh->metrics_port},
		{"eal", g_strv_equal(old->eal, fresh->eal)},
		{"idle", old->idle == fresh->idle},
		{"spread", old->spread == fresh->spread},
		{"mbufs", old->mbufs == fresh->mbufs},
	};

	FOR_EACH(setting, settings, G_N_ELEMENTS(settings))
		if (!setting->same)
			faults_add(faults, fresh->place, "changing dataplane.%s needs a restart",
				   setting->key);
}

static const char *changed_key(const struct config_port *old, const struct config_port *fresh)
{
	if (g_strcmp0(old->device, fresh->device) != 0)
		return "device";
	if (g_strcmp0(old->interface, fresh->interface) != 0)
		return "interface";
	if (old->has_mac != fresh->has_mac || !mac_equal(&old->mac, &fresh->mac))
		return "mac";
	return old->mtu != fresh->mtu ? "mtu" : NULL;
}

static const struct config_port *find_device(const struct config *config, const char *name)
{
	uint32_t index = config_find(&config->port_names, name);

	return index == CONFIG_NONE || config->ports[index].vlan ? NULL : &config->ports[index];
}

char *config_needs_restart(const struct config *old, const struct config *fresh)
{
	struct faults faults = {0};

	compare_dataplane(&faults, &old->dataplane, &fresh->dataplane);
	FOR_EACH(index, old->devices, old->device_count)
		if (!find_device(fresh, old->ports[*index].name))
			faults_add(&faults, (struct place){0}, "removing port %s needs a restart",
				   old->ports[*index].name);
	FOR_EACH(index, fresh->devices, fresh->device_count) {
		const struct config_port *port = &fresh->ports[*index];
		const struct config_port *before = find_device(old, port->name);

		if (!before)
			faults_add(&faults, port->place, "adding port %s needs a restart",
				   port->name);
		else if (changed_key(before, port))
			faults_add(&faults, port->place,
				   "changing the %s of port %s needs a restart",
				   changed_key(before, port), port->name);
	}
	return faults.count ? faults_text(&faults, fresh->path) : NULL;
}

void config_keep_device_order(struct config *fresh, const struct config *old)
{
	for (size_t i = 0; i < old->device_count; i++) {
		fresh->devices[i] =
			config_find(&fresh->port_names, old->ports[old->devices[i]].name);
		fresh->ports[fresh->devices[i]].device_index = i;
	}
	FOR_EACH(port, fresh->ports, fresh->port_count)
		if (port->vlan)
			port->device_index = fresh->ports[port->parent].device_index;
}
