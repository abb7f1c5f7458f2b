package httpapi

import "github.com/lintel-auth/auth/internal/endpoint"

// MountedRoutes lists what New mounts.
func MountedRoutes(features []Feature) []endpoint.Route { return routes(features) }
