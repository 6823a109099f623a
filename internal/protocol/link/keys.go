package link

import (
	"crypto/hmac"
	"crypto/sha256"
	"slices"

	"github.com/agreed/agreed/internal/protocol/turn"
	"github.com/agreed/agreed/internal/protocol/wire"
)

// Labels keep what a key signs for one purpose from serving another.
const (
	knockLabel = "agreed 1 knock"
	helloLabel = "agreed 1 hello"
	proofLabel = "agreed 1 proof"
)

// publicKey stands in where no key is set, so that the same code always runs.
var publicKey = Key(sha256.Sum256([]byte("agreed 1 public key")))

func mac(key Key, label string, data []byte) []byte {
	h := hmac.New(sha256.New, key[:])
	h.Write([]byte(label))
	h.Write(data)
	return h.Sum(nil)
}

// SetKeys replaces the keys, which must have passed CheckKeys.
//
// A new handshake on every link at once would be a split. So each end instead
// proves, inside the link, which keys it holds, and a link ends only when its
// ends share none.
func (e *Endpoint) SetKeys(keys []Key) {
	e.cfg.Keys = slices.Clone(keys)
	if len(keys) == 0 {
		e.cfg.Keys = []Key{publicKey}
	}
	for _, p := range e.peers {
		e.abandonHandshakes(p)
		if p.live != nil {
			p.live.sendProofs()
			p.live.checkKeys()
		}
	}
}

// proof shows that prover holds key, on this link and no other.
func (l *Link) proof(key Key, prover string) []byte {
	return mac(key, proofLabel, append(slices.Clone(l.cipher.binding), prover...))
}

func (l *Link) sendProofs() {
	m := wire.Message{Kind: wire.Proofs}
	for _, key := range l.e.cfg.Keys {
		m.Proofs = append(m.Proofs, l.proof(key, l.e.cfg.Name))
	}
	l.Send(&m)
}

func (l *Link) receiveProofs(proofs [][]byte) {
	l.proofs = nil
	for _, p := range proofs {
		l.proofs = append(l.proofs, slices.Clone(p))
	}
	l.checkKeys()
}

// checkKeys gives a link whose ends share no key one round, in case a proof
// is on its way.
func (l *Link) checkKeys() {
	for _, key := range l.e.cfg.Keys {
		want := l.proof(key, l.peer.name)
		if slices.ContainsFunc(l.proofs, func(p []byte) bool { return hmac.Equal(p, want) }) {
			l.keyedUntil = turn.Never
			return
		}
	}
	l.keyedUntil = min(l.keyedUntil, l.e.now+l.Round())
}
