"""The built protos as Python classes, and gRPC clients made from them."""

import functools
from types import SimpleNamespace

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from grpc_health.v1 import health_pb2, health_pb2_grpc

from harness.cli import BIN

TIMEOUT_S = 60


@functools.cache
def pool():
    files = descriptor_pb2.FileDescriptorSet.FromString(
        (BIN.parent / "evenphase.protoset").read_bytes()
    )
    result = descriptor_pool.DescriptorPool()
    for file in files.file:
        result.Add(file)
    return result


def message(name):
    return message_factory.GetMessageClass(pool().FindMessageTypeByName(f"evenphase.v1.{name}"))


def enum(name):
    return pool().FindEnumTypeByName(f"evenphase.v1.{name}").values_by_name


def open_channel(port, credentials=None, options=()):
    """With TLS if there are credentials."""
    options = [
        ("grpc.enable_http_proxy", 0),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 100),
        *options,
    ]
    if credentials:
        return grpc.secure_channel(f"127.0.0.1:{port}", credentials, options)
    return grpc.insecure_channel(f"127.0.0.1:{port}", options)


def client(channel, service):
    """An object with a function for each call, which takes the request's fields as keywords.

    Its `begin(timeout_s, **fields)` does not wait for the answer, nor for the server to be there.
    """

    def bind(method):
        request = message(method.input_type.name)
        make = channel.unary_stream if method.server_streaming else channel.unary_unary
        call = make(
            f"/evenphase.v1.{service}/{method.name}",
            request_serializer=request.SerializeToString,
            response_deserializer=message(method.output_type.name).FromString,
        )

        def invoke(**fields):
            answer = call(request(**fields), timeout=TIMEOUT_S, wait_for_ready=True)
            if method.server_streaming:
                answer.initial_metadata()  # From here on no result can be overlooked.
            return answer

        def begin(timeout_s=TIMEOUT_S, **fields):
            start = call if method.server_streaming else call.future
            return start(request(**fields), timeout=timeout_s)

        invoke.begin = begin
        return invoke

    methods = pool().FindServiceByName(f"evenphase.v1.{service}").methods
    return SimpleNamespace(**{method.name: bind(method) for method in methods})


def is_serving(channel, name):
    request = health_pb2.HealthCheckRequest(service=name)
    answer = health_pb2_grpc.HealthStub(channel).Check(request, TIMEOUT_S, wait_for_ready=True)
    return answer.status == health_pb2.HealthCheckResponse.SERVING


def refusal(call, **fields):
    """The status of a call that must fail, and its message."""
    with pytest.raises(grpc.RpcError) as caught:  # noqa: PT012
        answer = call(**fields)
        if isinstance(answer, grpc.Call):
            list(answer)
    return f"{caught.value.code().name}: {caught.value.details()}"


def first(stream, wanted):
    """The first item that satisfies `wanted`. The stream's own deadline ends a vain wait."""
    return next(item for item in stream if wanted(item))
