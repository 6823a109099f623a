package natsconn

import (
	"fmt"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
)

// credentials reads the file again at each connection, so that renewed
// credentials are used without a restart.
func credentials(path string) (nats.Option, error) {
	readJWT := func() (string, error) {
		text, err := os.ReadFile(path)
		if err != nil {
			return "", err
		}
		jwt, err := nkeys.ParseDecoratedJWT(text)
		if err != nil || !strings.HasPrefix(jwt, "ey") {
			return "", fmt.Errorf("%s holds no user JWT; for a bare seed use --nats-nkey", path)
		}
		return jwt, nil
	}
	if _, err := readJWT(); err != nil {
		return nil, err
	}
	if _, err := readSeed(path); err != nil {
		return nil, err
	}
	return nats.UserJWT(readJWT, func(nonce []byte) ([]byte, error) {
		pair, err := readSeed(path)
		if err != nil {
			return nil, err
		}
		defer pair.Wipe()
		return pair.Sign(nonce)
	}), nil
}

func nkey(path string) (nats.Option, error) {
	pair, err := readSeed(path)
	if err != nil {
		return nil, err
	}
	public, err := pair.PublicKey()
	if err != nil {
		return nil, err
	}
	return nats.Nkey(public, pair.Sign), nil
}

func readSeed(path string) (nkeys.KeyPair, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	pair, err := nkeys.ParseDecoratedUserNKey(text)
	if err != nil {
		return nil, fmt.Errorf("%s holds no user seed, which is a line that starts with SU", path)
	}
	return pair, nil
}
