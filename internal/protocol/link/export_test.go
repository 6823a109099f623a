package link

// Held returns the sizes of the tables that strangers could make grow.
func (e *Endpoint) Held() (peers, sessions int) { return len(e.peers), len(e.sessions) }

// Inject has the link take in a payload as if its peer had encrypted it.
func (l *Link) Inject(plain []byte) { l.receivePlain(l.peer.addr, l.cipher.newest, plain) }
