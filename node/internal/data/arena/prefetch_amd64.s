//go:build !purego

#include "textflag.h"

// The first lines go first, so that as many pages as possible are looked up at once.
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ  addresses_base+0(FP), SI
	MOVQ  addresses_len+8(FP), CX
	TESTQ CX, CX
	JZ    done
	XORQ  DX, DX

first:
	MOVQ       (SI)(DX*8), AX
	PREFETCHT0 (AX)
	INCQ       DX
	CMPQ       DX, CX
	JB         first

second:
	MOVQ       (SI), AX
	PREFETCHT0 63(AX)
	ADDQ       $8, SI
	DECQ       CX
	JNZ        second

done:
	RET

TEXT ·prefetchForWriting(SB), NOSPLIT, $0-24
	MOVQ  addresses_base+0(FP), SI
	MOVQ  addresses_len+8(FP), CX
	TESTQ CX, CX
	JZ    done

next:
	MOVQ (SI), AX
	BYTE $0x0F; BYTE $0x0D; BYTE $0x08 // PREFETCHW (AX), which the assembler lacks
	ADDQ $8, SI
	DECQ CX
	JNZ  next

done:
	RET
