package settings

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"unicode"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/protocol/link"
	"github.com/agreed/agreed/transport"
)

// ParsePeers reads the entries of --peers: NAME=HOST:PORT over UDP, and NAME
// over NATS. It drops empty and repeated entries.
func ParsePeers(entries []string, overUDP bool) ([]transport.Peer, error) {
	var peers []transport.Peer
	seen := map[string]string{}
	for _, entry := range entries {
		if entry = strings.TrimSpace(entry); entry == "" {
			continue
		}
		peer, err := parsePeer(entry, overUDP)
		if err != nil {
			return nil, Usagef("--peers: %q: %w", entry, err)
		}
		addr, repeated := seen[peer.Name]
		switch {
		case !repeated:
			seen[peer.Name] = peer.Addr
			peers = append(peers, peer)
		case !link.SameAddr(addr, peer.Addr):
			return nil, Usagef("--peers: %q has two addresses, %s and %s; keep one", peer.Name, addr, peer.Addr)
		}
	}
	return peers, nil
}

func parsePeer(entry string, overUDP bool) (transport.Peer, error) {
	// An address holds no "=", so a name may.
	split := strings.LastIndexByte(entry, '=')
	addr := strings.TrimSpace(entry[split+1:])
	if !overUDP {
		if split >= 0 && CheckPeerAddr(addr) == nil {
			return transport.Peer{}, errors.New("over NATS a peer has no address; give its name alone")
		}
		return transport.Peer{Name: entry}, limits.CheckName(entry)
	}
	if split < 0 {
		return transport.Peer{}, errors.New("over UDP a peer is NAME=HOST:PORT, such as b=10.0.0.2:7001")
	}
	name := strings.TrimSpace(entry[:split])
	if err := limits.CheckName(name); err != nil {
		return transport.Peer{}, err
	}
	return transport.Peer{Name: name, Addr: addr}, CheckPeerAddr(addr)
}

// CheckPeerAddr says why addr cannot be sent to, if it cannot. It resolves
// nothing, since a host name may begin to resolve later.
func CheckPeerAddr(addr string) error {
	host, port, err := splitAddr(addr)
	switch {
	case err != nil:
		return err
	case host == "":
		return fmt.Errorf("address %q has no host", addr)
	case port == 0:
		return fmt.Errorf("address %q has port 0; give the port that the peer listens on", addr)
	}
	return nil
}

// CheckListenAddr says why addr is not an address to listen on, if it is not.
func CheckListenAddr(addr string) error {
	_, _, err := splitAddr(addr)
	return err
}

func splitAddr(addr string) (host string, port uint64, err error) {
	host, portText, err := net.SplitHostPort(addr)
	if err != nil {
		return "", 0, fmt.Errorf("address %q is not HOST:PORT, such as 10.0.0.2:7001 or [fd00::2]:7001", addr)
	}
	if port, err = strconv.ParseUint(portText, 10, 16); err != nil {
		return "", 0, fmt.Errorf("address %q has no valid port; use a number up to 65535", addr)
	}
	if _, err := netip.ParseAddr(host); err != nil && host != "" && !isHostName(host) {
		return "", 0, fmt.Errorf("address %q has neither an IP address nor a host name", addr)
	}
	return host, port, nil
}

func isHostName(host string) bool {
	for label := range strings.SplitSeq(strings.TrimSuffix(host, "."), ".") {
		if label == "" || strings.ContainsFunc(label, notInHostName) {
			return false
		}
	}
	// Digits and dots alone are a mistyped IP address.
	return strings.Trim(host, "0123456789.") != ""
}

func notInHostName(r rune) bool {
	return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
}
