// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Verdict} from "../../src/Types.sol";
import {Inviting} from "./Inviting.sol";
import {Vm, vm} from "./Vm.sol";

/// Tries a table of calls with a list of accounts, and holds the table to the contracts' ABIs.
abstract contract RoleTable is Inviting {
    /// A call that works for each account in `allowed`, and that all others are refused with
    /// `refusal`: an error's selector, or a verdict where a refusal is an event.
    struct Row {
        address target;
        bytes call;
        uint256 allowed;
        bytes4 refusal;
        Verdict verdict;
    }

    address[] internal accounts;
    Row[] internal rows;

    function test_eachFunctionWorksForItsRolesAndNoOthers() public {
        for (uint256 i; i < rows.length; ++i) {
            for (uint256 j; j < accounts.length; ++j) {
                uint256 start = vm.snapshotState();
                _try(
                    rows[i],
                    accounts[j],
                    rows[i].allowed >> j & 1 != 0,
                    string.concat("row ", vm.toString(i), ", account ", vm.toString(j))
                );
                vm.revertToState(start);
            }
        }
    }

    /// The contracts are found in src/, so a new one fails this too until it has its rows.
    function test_everyFunctionThatChangesStateHasARow() public view {
        Vm.DirEntry[] memory files = vm.readDir("src");
        uint256 found;
        for (uint256 i; i < files.length; ++i) {
            if (files[i].isDir || !vm.contains(vm.readFile(files[i].path), "\ncontract ")) {
                continue;
            }
            string[] memory path = vm.split(files[i].path, "/");
            string memory name = vm.split(path[path.length - 1], ".")[0];
            found += _requireRows(name, deployed[name]);
        }
        vm.assertEq(found, rows.length);
    }

    function _row(address target, bytes memory call, uint256 allowed, bytes4 refusal) internal {
        rows.push(Row(target, call, allowed, refusal, Verdict.Undecided));
    }

    function _only(address account) internal view returns (uint256) {
        uint256 place;
        while (accounts[place] != account) ++place;
        return 1 << place;
    }

    function _try(Row memory row, address account, bool allowed, string memory name) private {
        vm.prank(account);
        (bool ok, bytes memory result) = row.target.call(row.call);
        if (row.verdict != Verdict.Undecided) {
            vm.assertTrue(
                ok && abi.decode(result, (Verdict)) == (allowed ? Verdict.Allowed : row.verdict),
                name
            );
        } else {
            vm.assertTrue(allowed ? ok : !ok && bytes4(result) == row.refusal, name);
        }
    }

    /// Returns how many functions of the contract change state.
    function _requireRows(string memory name, address target) private view returns (uint256 found) {
        string memory json = vm.readFile(_artifact(name));
        string memory query =
            "$.abi[?(@.stateMutability == 'view' || @.stateMutability == 'pure')].name";
        string[] memory readers = abi.decode(vm.parseJson(json, query), (string[]));
        string[] memory signatures = vm.parseJsonKeys(json, ".methodIdentifiers");
        for (uint256 i; i < signatures.length; ++i) {
            if (_strike(readers, vm.split(signatures[i], "(")[0])) continue;
            vm.assertTrue(_hasRow(target, bytes4(keccak256(bytes(signatures[i])))), signatures[i]);
            ++found;
        }
    }

    /// Strikes a name off once, so that a reader cannot cover for a writer of the same name.
    function _strike(string[] memory names, string memory name) private pure returns (bool) {
        for (uint256 i; i < names.length; ++i) {
            if (keccak256(bytes(names[i])) != keccak256(bytes(name))) continue;
            delete names[i];
            return true;
        }
        return false;
    }

    function _hasRow(address target, bytes4 selector) private view returns (bool) {
        for (uint256 i; i < rows.length; ++i) {
            if (rows[i].target == target && bytes4(rows[i].call) == selector) return true;
        }
        return false;
    }
}
