"""cocotb benches written from the families' definitions. They share no code with gpforge's own."""

import itertools

import cocotb
from cocotb.triggers import Timer


async def check(dut, inputs, output, definition):
    ports = [dut[name] for name in inputs]
    for values in itertools.product(*(range(2 ** len(port)) for port in ports)):
        for port, value in zip(ports, values):
            port.value = value
        await Timer(1, "ns")
        assert int(dut[output].value) == definition(*values), values


@cocotb.test()
async def adder(dut):
    await check(dut, ["a", "b", "cin"], "sum", lambda a, b, cin: a + b + cin)


@cocotb.test()
async def multiplier(dut):
    await check(dut, ["a", "b"], "product", lambda a, b: a * b)


@cocotb.test()
async def parity(dut):
    await check(dut, ["x"], "y", lambda x: bin(x).count("1") % 2 == 0)


@cocotb.test()
async def multiplexer(dut):
    await check(dut, ["sel", "data"], "y", lambda sel, data: data >> sel & 1)


@cocotb.test()
async def knapsack(dut):
    def has_ten(items):
        numbers = [bit + 1 for bit in range(6) if items >> bit & 1]
        return any(sum(subset) == 10 for size in range(7) for subset in itertools.combinations(numbers, size))

    await check(dut, ["items"], "y", has_ten)
