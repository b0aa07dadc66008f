// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// Keeps bytes as the code of new accounts, which costs far less to read than storage.
///
/// Each account holds a STOP, so that calling it does nothing, then the address of the account
/// that continues the data, or zero, then its share of the data.
library CodeStore {
    uint256 private constant HEADER = 21;
    uint256 private constant MAX_CODE = 24_576;
    uint256 private constant SHARE = MAX_CODE - HEADER;

    error NotStored();

    function write(bytes memory data) internal returns (address first) {
        for (uint256 part = (data.length + SHARE - 1) / SHARE; part != 0; --part) {
            uint256 start = (part - 1) * SHARE;
            uint256 size = data.length - start < SHARE ? data.length - start : SHARE;
            bytes memory share = new bytes(size);
            assembly ("memory-safe") {
                mcopy(add(share, 32), add(add(data, 32), start), size)
            }
            first = writeShare(share, first);
        }
    }

    /// Writes what fits one account. `next` continues it, or is zero.
    function writeShare(bytes memory share, address next) internal returns (address account) {
        // PUSH2 size, DUP1, PUSH1 10, PUSH0, CODECOPY, PUSH0, RETURN; then the code returned.
        bytes memory creation = abi.encodePacked(
            hex"61", uint16(HEADER + share.length), hex"80600a5f395ff3", hex"00", next, share
        );
        assembly ("memory-safe") {
            account := create(0, add(creation, 32), mload(creation))
        }
        if (account == address(0)) revert NotStored();
    }

    /// The data of what {writeShare} wrote with no successor.
    function readShare(address account) internal view returns (bytes memory share) {
        assembly ("memory-safe") {
            share := mload(0x40)
            let size := sub(extcodesize(account), HEADER)
            mstore(share, size)
            extcodecopy(account, add(share, 32), HEADER, size)
            mstore(0x40, and(add(add(share, size), 63), not(31)))
        }
    }

    /// Copies the data to fresh memory and returns its span.
    function read(address account) internal view returns (uint256 start, uint256 end) {
        assembly ("memory-safe") {
            start := mload(0x40)
            end := start
            for {} account {} {
                let size := sub(extcodesize(account), HEADER)
                extcodecopy(account, end, HEADER, size)
                end := add(end, size)
                // Only a full account can have a successor.
                if lt(size, sub(MAX_CODE, HEADER)) { break }
                extcodecopy(account, 0, 1, 20)
                account := shr(96, mload(0))
            }
            mstore(0x40, and(add(end, 31), not(31)))
        }
    }
}
