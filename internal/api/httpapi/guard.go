package httpapi

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/agreed/agreed/internal/api"
)

// A guard decides who may call.
type guard struct {
	// token is a digest, so that comparing takes the same time at any length.
	// It is nil if there is no token.
	token   []byte
	hosts   []string
	origins *http.CrossOriginProtection
}

func newGuard(token string, hosts []string) guard {
	g := guard{origins: http.NewCrossOriginProtection()}
	if token != "" {
		g.token = digest(token)
	}
	for _, host := range hosts {
		g.hosts = append(g.hosts, hostName(host))
	}
	return g
}

func (g guard) admit(r *http.Request, public bool) error {
	if g.origins.Check(r) != nil {
		return api.Errorf(api.CodeForbidden, "a page from another origin may not write here")
	}
	switch {
	case g.token == nil:
		return g.checkHost(hostName(r.Host))
	case public:
		return nil
	default:
		return g.checkToken(r.Header.Get("Authorization"))
	}
}

// checkHost stops DNS rebinding: a page whose own name has been pointed at
// this server passes for the same origin, but its requests carry that name.
// With a token there is no need, since the page does not have it.
func (g guard) checkHost(host string) error {
	_, notAddress := netip.ParseAddr(host)
	if notAddress == nil || host == "" || host == "localhost" || slices.Contains(g.hosts, host) {
		return nil
	}
	return api.Errorf(api.CodeForbidden,
		"this node is not known as %.100q; call it by its IP address, or start it with that name in --http-host, or with a token", host)
}

func (g guard) checkToken(header string) error {
	scheme, token, _ := strings.Cut(header, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return api.Errorf(api.CodeUnauthorized, `this node needs a token, sent as "Authorization: Bearer TOKEN"`)
	}
	if subtle.ConstantTimeCompare(digest(strings.TrimSpace(token)), g.token) != 1 {
		return api.Errorf(api.CodeUnauthorized, "the token is not the one that this node was started with")
	}
	return nil
}

func digest(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}

// hostName drops the port, and what makes two spellings of one name differ.
func hostName(hostPort string) string {
	name := (&url.URL{Host: hostPort}).Hostname()
	return strings.TrimSuffix(strings.ToLower(name), ".")
}
