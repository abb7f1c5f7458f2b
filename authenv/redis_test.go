package authenv_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/lintel-auth/auth/internal/testkit/rig"
)

func TestTheSchemeOfREDISURLChoosesTheClient(t *testing.T) {
	for url, want := range map[string]string{
		"redis://:pw@SERVER/2":                                 "server pw 2 false",
		"rediss://SERVER":                                      "server  0 true",
		"redis+cluster://:p%40w@SERVER/0":                      "cluster p@w false",
		"rediss+cluster://SERVER":                              "cluster  true",
		"redis+sentinel://SERVER/2?master_name=m&password=pw":  "sentinel pw 2 false",
		"rediss+sentinel://:of-sentinels@SERVER?master_name=m": "sentinel  0 true",
	} {
		var got string
		switch c := rig.Must(load(t, "REDIS_URL="+url)).Redis.(type) {
		case *redis.ClusterClient:
			got = fmt.Sprintf("cluster %s %t", c.Options().Password, c.Options().TLSConfig != nil)
		case *redis.Client:
			o, kind := c.Options(), "server"
			if o.Addr == "FailoverClient" {
				kind = "sentinel"
			}
			got = fmt.Sprintf("%s %s %d %t", kind, o.Password, o.DB, o.TLSConfig != nil)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", url, got, want)
		}
	}
}

func TestABadREDISURLSaysWhatItShouldBe(t *testing.T) {
	const sentinel = "redis+sentinel://SERVER?password=" + hidden
	for url, want := range map[string]string{
		"redis+ring://:" + hidden + "@SERVER":             "or begin with redis+cluster://",
		"http+cluster://:" + hidden + "@SERVER":           "such as redis+cluster://",
		"redis+cluster://SERVER?addr=" + hidden:           "such as redis+cluster://",
		"redis+cluster://first,SERVER":                    "?addr=host2",
		"redis+cluster://":                                "such as redis+cluster://",
		"redis+cluster://SERVER/1":                        "no database",
		"redis+cluster://SERVER?read_only=true":           "replicas",
		"redis+sentinel://first,SERVER?master_name=m":     "?addr=host2",
		"redis+sentinel://SERVER?master_name=m&" + hidden: "such as redis+sentinel://",
		sentinel: "master_name",
		sentinel + "&master_name=m&replica_only=true":     "replicas",
		sentinel + "&master_name=m&route_randomly=true":   "replicas",
		sentinel + "&master_name=m&route_by_latency=true": "replicas",
	} {
		_, err := load(t, "REDIS_URL="+url)
		if text := fmt.Sprint(err); !strings.Contains(text, "REDIS_URL: ") || !strings.Contains(text, want) || strings.Contains(text, hidden) {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
}
