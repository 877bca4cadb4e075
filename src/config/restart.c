/* The settings that a running node cannot change: those of its threads and devices. */
#include "config.h"

static void compare_dataplane(struct faults *faults, const struct config_dataplane *old,
			      const struct config_dataplane *new)
{
	const struct {
		const char *key;
		bool same;
	} settings[] = {
		{"control-cpu", old->control_cpu == new->control_cpu},
		{"workers", old->worker_count == new->worker_count &&
				    !memcmp(old->workers, new->workers, sizeof(old->workers))},
		{"socket", !g_strcmp0(old->socket, new->socket)},
		{"metrics", !g_strcmp0(old->metrics_host, new->metrics_host) &&
				    old->metrics_port == new->metrics_port},
		{"eal", g_strv_equal(old->eal, new->eal)},
		{"idle", old->idle == new->idle},
		{"spread", old->spread == new->spread},
		{"mbufs", old->mbufs == new->mbufs},
	};

	FOR_EACH(setting, settings, G_N_ELEMENTS(settings))
		if (!setting->same)
			faults_add(faults, new->place, "changing dataplane.%s needs a restart",
				   setting->key);
}

static const char *changed_key(const struct config_port *old, const struct config_port *new)
{
	if (g_strcmp0(old->device, new->device) != 0)
		return "device";
	if (g_strcmp0(old->interface, new->interface) != 0)
		return "interface";
	if (old->has_mac != new->has_mac || !mac_equal(&old->mac, &new->mac))
		return "mac";
	return old->mtu != new->mtu ? "mtu" : NULL;
}

static const struct config_port *find_device(const struct config *config, const char *name)
{
	uint32_t index = config_find(&config->port_names, name);

	return index == CONFIG_NONE || config->ports[index].vlan ? NULL : &config->ports[index];
}

char *config_needs_restart(const struct config *old, const struct config *new)
{
	struct faults faults = {0};

	compare_dataplane(&faults, &old->dataplane, &new->dataplane);
	FOR_EACH(index, old->devices, old->device_count)
		if (!find_device(new, old->ports[*index].name))
			faults_add(&faults, (struct place){0}, "removing port %s needs a restart",
				   old->ports[*index].name);
	FOR_EACH(index, new->devices, new->device_count) {
		const struct config_port *port = &new->ports[*index];
		const struct config_port *before = find_device(old, port->name);

		if (!before)
			faults_add(&faults, port->place, "adding port %s needs a restart",
				   port->name);
		else if (changed_key(before, port))
			faults_add(&faults, port->place,
				   "changing the %s of port %s needs a restart",
				   changed_key(before, port), port->name);
	}
	return faults.count ? faults_text(&faults, new->path) : NULL;
}

void config_keep_device_order(struct config *new, const struct config *old)
{
	for (size_t i = 0; i < old->device_count; i++) {
		new->devices[i] = config_find(&new->port_names, old->ports[old->devices[i]].name);
		new->ports[new->devices[i]].device_index = i;
	}
	FOR_EACH(port, new->ports, new->port_count)
		if (port->vlan)
			port->device_index = new->ports[port->parent].device_index;
}
