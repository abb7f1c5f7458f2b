-- Building an index holds up writes to events. To spare a large table that, run each
-- statement beforehand as CREATE INDEX CONCURRENTLY.

-- Each pair of filters has an index, which holds only the events that have both.
CREATE INDEX IF NOT EXISTS events_user_type ON {schema}.events (user_id, type, id) WHERE user_id IS NOT NULL;
CREATE INDEX IF NOT EXISTS events_user_tenant ON {schema}.events (user_id, tenant_id, id) WHERE user_id IS NOT NULL AND tenant_id IS NOT NULL;
CREATE INDEX IF NOT EXISTS events_user_actor ON {schema}.events (user_id, actor_id, id) WHERE user_id IS NOT NULL AND actor_id IS NOT NULL;
CREATE INDEX IF NOT EXISTS events_actor_type ON {schema}.events (actor_id, type, id) WHERE actor_id IS NOT NULL;
CREATE INDEX IF NOT EXISTS events_actor_tenant ON {schema}.events (actor_id, tenant_id, id) WHERE actor_id IS NOT NULL AND tenant_id IS NOT NULL;
CREATE INDEX IF NOT EXISTS events_tenant_type ON {schema}.events (tenant_id, type, id) WHERE tenant_id IS NOT NULL;

-- An ID begins with its time in milliseconds. This index, normally empty, holds the events
-- whose own time differs from that, so that a range of times can be read as one of IDs.
CREATE INDEX IF NOT EXISTS events_drift ON {schema}.events
    ((abs(('x' || left(id::text, 8) || substr(id::text, 10, 4))::bit(48)::bigint - 1000 * extract(epoch FROM at - timestamptz 'epoch'))))
    WHERE abs(('x' || left(id::text, 8) || substr(id::text, 10, 4))::bit(48)::bigint - 1000 * extract(epoch FROM at - timestamptz 'epoch')) > 10;
