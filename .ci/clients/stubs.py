"""Calls a gRPC service with no generated code, through reflection."""

import grpc
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase


def connect(address, service_name):
    """Returns a function of a method's name and its request's fields."""
    channel = grpc.insecure_channel(address)
    database = ProtoReflectionDescriptorDatabase(channel)
    assert service_name in database.get_services()
    service = DescriptorPool(database).FindServiceByName(service_name)

    def call(name, **fields):
        method = service.methods_by_name[name]
        request, response = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
        kind = channel.unary_stream if method.server_streaming else channel.unary_unary
        stub = kind(f"/{service.full_name}/{name}", request.SerializeToString, response.FromString)
        return stub(request(**fields), timeout=120)

    return call
