"""Drives a gateway over gRPC, and measures throughput and the time from order to execution report."""

import asyncio
import gc
import time

import grpc

from load import OrderFlow
from tieline.v1 import gateway_pb2 as api
from tieline.v1.trading_pb2 import CHANGE_ACCEPTED

BATCH = 1000
CALLS_IN_FLIGHT = 3
PACED_RATE = 1000


class Traffic:
    """One NEMO, which reads its stream of reports throughout."""

    def __init__(self, address, token, market, pace_seconds):
        self._pace_seconds = pace_seconds
        self._address, self._flow = address, OrderFlow(market, "aurora", time.time_ns())
        self._metadata = (("authorization", f"Bearer {token}"),)
        self._intended, self._latencies = {}, []

    async def _read_reports(self, stream):
        async for update in stream:
            now = time.perf_counter()
            for report in update.executions if self._intended else ():
                if report.change == CHANGE_ACCEPTED and report.order_id in self._intended:
                    self._latencies.append(now - self._intended.pop(report.order_id))

    async def measure(self, operations, paced_seconds):
        """Operations a second, and the median and 99th percentile of the latency in ms."""
        flow = self._flow
        batches = [
            api.OperateRequest(operations=flow.batch(BATCH)).SerializeToString() for _ in range(operations // BATCH)
        ]
        paced = flow.batch(paced_seconds * PACED_RATE)
        gc.disable()
        async with grpc.aio.insecure_channel(self._address) as channel:
            self._operate = channel.unary_unary("/tieline.v1.GatewayService/Operate")
            follow = channel.unary_stream(
                "/tieline.v1.GatewayService/StreamUpdates", None, api.StreamUpdatesResponse.FromString
            )
            reader = asyncio.create_task(self._read_reports(follow(b"", metadata=self._metadata)))
            started, waiting = time.perf_counter(), iter(batches)
            await asyncio.gather(*(self._send_all(waiting) for _ in range(CALLS_IN_FLIGHT)))
            rate = operations / (time.perf_counter() - started)
            await asyncio.sleep(2)
            await self._pace(paced)
            await asyncio.sleep(0.5)
            reader.cancel()
        gc.enable()
        assert not self._intended, f"{len(self._intended)} orders had no report"
        ordered = sorted(self._latencies) or [float("nan")]
        return rate, 1000 * ordered[len(ordered) // 2], 1000 * ordered[len(ordered) * 99 // 100]

    async def _send_all(self, batches):
        for batch in batches:
            await self._operate(batch, metadata=self._metadata)

    async def _pace(self, operations):
        """Every operation has its own intended time. At each step those that are due are sent, answered or not."""
        started, sent, calls = time.perf_counter(), 0, []
        while sent < len(operations):
            await asyncio.sleep(self._pace_seconds)
            due = min(int((time.perf_counter() - started) * PACED_RATE), len(operations))
            self._intended |= {
                operations[n].submit.id: started + n / PACED_RATE for n in range(sent, due) if operations[n].submit.id
            }
            calls.append(
                self._operate(
                    api.OperateRequest(operations=operations[sent:due]).SerializeToString(), metadata=self._metadata
                )
            )
            sent = due
        await asyncio.gather(*calls)
