// Package certtest gives tests a private certificate authority.
package certtest

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Files are the paths of an authority's certificate, and of a certificate that
// it has signed for 127.0.0.1, good for both a server and a client.
type Files struct{ CA, Cert, Key string }

// New makes an authority and its one certificate.
func New(tb testing.TB) Files {
	tb.Helper()
	caPublic, caPrivate, err := ed25519.GenerateKey(nil)
	must(tb, err)
	public, private, err := ed25519.GenerateKey(nil)
	must(tb, err)
	from, until := time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	ca := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test authority"}, NotBefore: from, NotAfter: until,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	leaf := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test node"}, NotBefore: from, NotAfter: until,
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	caDER, err := x509.CreateCertificate(rand.Reader, ca, ca, caPublic, caPrivate)
	must(tb, err)
	leafDER, err := x509.CreateCertificate(rand.Reader, leaf, ca, public, caPrivate)
	must(tb, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	must(tb, err)
	return Files{CA: save(tb, "CERTIFICATE", caDER), Cert: save(tb, "CERTIFICATE", leafDER), Key: save(tb, "PRIVATE KEY", keyDER)}
}

// MutualTLS returns the settings of a server that shows the certificate, and
// demands one from the same authority.
func (f Files) MutualTLS(tb testing.TB) *tls.Config {
	tb.Helper()
	pair, err := tls.LoadX509KeyPair(f.Cert, f.Key)
	must(tb, err)
	ca, err := os.ReadFile(f.CA)
	must(tb, err)
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(ca)
	return &tls.Config{
		Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12,
		ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert,
	}
}

func save(tb testing.TB, kind string, der []byte) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "file.pem")
	must(tb, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	return path
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
