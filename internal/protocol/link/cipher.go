package link

import (
	"crypto/cipher"
	"encoding/binary"

	"github.com/flynn/noise"
	"golang.org/x/crypto/chacha20poly1305"
)

// replayWindow is how far behind the newest packet one may still be accepted.
const replayWindow = 1024

// tagSize is what sealing adds.
const tagSize = chacha20poly1305.Overhead

// A packetCipher is Noise's transport phase with explicit nonces, which is
// what packets that are lost and reordered need. Packets count from 1.
type packetCipher struct {
	send, receive cipher.AEAD
	binding       []byte // the handshake's hash
	nonce         [chacha20poly1305.NonceSize]byte

	sent   uint64 // number of the last packet sealed
	newest uint64 // greatest number opened
	opened [replayWindow / 64]uint64
}

func newCipher(send, receive *noise.CipherState, binding []byte) *packetCipher {
	aead := func(s *noise.CipherState) cipher.AEAD {
		key := s.UnsafeKey()
		a, _ := chacha20poly1305.New(key[:]) // fails only on a key of the wrong size
		return a
	}
	return &packetCipher{send: aead(send), receive: aead(receive), binding: binding}
}

// seal encrypts the next packet, whose number is then c.sent.
func (c *packetCipher) seal(dst, plain []byte) []byte {
	c.sent++
	binary.LittleEndian.PutUint64(c.nonce[4:], c.sent)
	return c.send.Seal(dst, c.nonce[:], plain, nil)
}

// open decrypts packet n, unless it is forged, too old, or was opened before.
func (c *packetCipher) open(dst []byte, n uint64, sealed []byte) ([]byte, bool) {
	if n == 0 || n <= c.newest && (c.newest-n >= replayWindow || *c.word(n)&(1<<(n%64)) != 0) {
		return dst, false
	}
	binary.LittleEndian.PutUint64(c.nonce[4:], n)
	plain, err := c.receive.Open(dst, c.nonce[:], sealed, nil)
	if err != nil {
		return dst, false
	}
	if n > c.newest {
		for i := range min(n-c.newest, replayWindow) {
			*c.word(n - i) &^= 1 << ((n - i) % 64)
		}
		c.newest = n
	}
	*c.word(n) |= 1 << (n % 64)
	return plain, true
}

func (c *packetCipher) word(n uint64) *uint64 { return &c.opened[n%replayWindow/64] }
