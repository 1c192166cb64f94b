// Checks a tiled log with torchwood: its checkpoint against a policy, every entry, and one proof.
//
//	tlog-checker <log URL> <policy> <entry in hex> <proof>
package main

import (
	"context"
	"encoding/hex"
	"fmt"
	"log"
	"os"

	"filippo.io/torchwood"
	"golang.org/x/mod/sumdb/tlog"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func main() {
	ctx := context.Background()
	fetcher := must(torchwood.NewTileFetcher(os.Args[1]))
	policy := must(torchwood.ParsePolicy([]byte(os.Args[2])))
	checkpoint, _, err := torchwood.VerifyCheckpoint(must(fetcher.ReadEndpoint(ctx, "checkpoint")), policy)
	check(err)

	client := must(torchwood.NewClient(fetcher))
	entries := 0
	for range client.AllEntries(ctx, checkpoint.Tree, 0) {
		entries++
	}
	check(client.Err())

	leaf := tlog.RecordHash(must(hex.DecodeString(os.Args[3])))
	check(torchwood.VerifyProof(policy, leaf, []byte(os.Args[4])))
	fmt.Println(checkpoint.Origin, entries)
}
