// Package rdb reads and writes Redis's snapshot format and the DUMP payloads
// made of it. It reads any version of Redis or Valkey as far as it knows the types
// in it, and writes the oldest version that holds the data.
//
// Values pass through as their elements, whatever encoding holds them, so the
// package knows nothing of how a server stores them. Input is not trusted:
// memory is allocated for bytes that have arrived, never for a stated length.
package rdb

import "math"

const (
	// Version is the oldest format that is written, the one of Redis 7.0.
	Version = 10
	// FieldExpiryVersion is the format of Redis 7.4, in which a hash's fields may expire.
	FieldExpiryVersion = 12
	// ProducersVersion is the format of Redis 8.6, in which a stream remembers its producers.
	ProducersVersion = 13
	// Magic starts every file that is written.
	Magic = "REDIS"
	// NoExpiry is the expiry time of a key that has none.
	NoExpiry = -1
	// Unknown stands for a figure that the file leaves out.
	Unknown = -1

	maxStringBytes     = math.MaxInt32
	firstChecksummedAt = 5 // the version that introduced the checksum
)

// Type is the data type of a value.
type Type uint8

// The data types, with the numbers that Redis gives them in a digest.
const (
	String Type = iota
	List
	Set
	SortedSet
	Hash
	Module
	Stream
	// ExpiringHash is written for a hash that has expiring fields. It is read as a Hash.
	ExpiringHash
	// IdempotentStream is written for a stream that has Producers. It is read as a Stream.
	IdempotentStream
)

// Version returns the oldest format that is written and holds the type.
func (t Type) Version() int {
	if t == ExpiringHash {
		return FieldExpiryVersion
	}
	if t == IdempotentStream {
		return ProducersVersion
	}
	return Version
}

// The byte that starts a key gives its type and encoding.
const (
	codeString          = 0
	codeList            = 1
	codeSet             = 2
	codeZsetTextScores  = 3
	codeHash            = 4
	codeZset            = 5
	codeModuleDraft     = 6
	codeModule          = 7
	codeHashZipmap      = 9
	codeListZiplist     = 10
	codeSetIntset       = 11
	codeZsetZiplist     = 12
	codeHashZiplist     = 13
	codeListOfZiplists  = 14
	codeStream1         = 15
	codeHashListpack    = 16
	codeZsetListpack    = 17
	codeListOfListpacks = 18
	codeStream2         = 19
	codeSetListpack     = 20
	codeStream3         = 21

	// From here on the codes are Redis's alone.
	codeHashTimesDraft         = 22
	codeHashListpackTimesDraft = 23
	codeHashTimes              = 24
	codeHashListpackTimes      = 25
	codeStream4                = 26
	codeStream5                = 27
	codeTemplateListpack       = 29
	codeTemplateListpackRef    = 30
	codeTemplateArray          = 31
	codeTemplateArrayRef       = 32

	// codeValkeyHashTimes is in no file. It stands for Valkey's code 22.
	codeValkeyHashTimes = 200
)

// The bytes that start everything other than a key.
const (
	firstOpcode     = 200 // no type comes near it
	opNoEvict       = 241
	opTemplate      = 242
	opKeyMetadata   = 243
	opSlotSize      = 244
	opLibrary       = 245
	opLibraryDraft  = 246
	opModuleData    = 247
	opIdleSeconds   = 248
	opFrequency     = 249
	opAux           = 250
	opDatabaseSize  = 251
	opExpireMs      = 252
	opExpireSeconds = 253
	opSelect        = 254
	opEnd           = 255
)

// The first byte of a length. One below length14 is the length itself, and
// from stringInt8 on it stands for a string in a special form.
const (
	length14    = 0x40
	length32    = 0x80
	length64    = 0x81
	stringInt8  = 0xC0
	stringInt16 = 0xC1
	stringInt32 = 0xC2
	stringLZF   = 0xC3
)

// writtenCodes holds the encoding in which each type is written: the plainest,
// which every reader packs by its own limits.
var writtenCodes = [...]byte{
	String: codeString, List: codeList, Set: codeSet, SortedSet: codeZset, Hash: codeHash, Stream: codeStream2,
	Module: codeModule, ExpiringHash: codeHashTimes, IdempotentStream: codeStream4,
}

func typeOf(code byte) (Type, bool) {
	switch code {
	case codeString:
		return String, true
	case codeList, codeListZiplist, codeListOfZiplists, codeListOfListpacks:
		return List, true
	case codeSet, codeSetIntset, codeSetListpack:
		return Set, true
	case codeZset, codeZsetTextScores, codeZsetZiplist, codeZsetListpack:
		return SortedSet, true
	case codeHash, codeHashZipmap, codeHashZiplist, codeHashListpack,
		codeHashTimesDraft, codeHashListpackTimesDraft, codeHashTimes, codeHashListpackTimes, codeValkeyHashTimes,
		codeTemplateListpack, codeTemplateListpackRef, codeTemplateArray, codeTemplateArrayRef:
		return Hash, true
	case codeStream1, codeStream2, codeStream3, codeStream4, codeStream5:
		return Stream, true
	}
	return 0, false
}
