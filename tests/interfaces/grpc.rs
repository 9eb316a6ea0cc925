//! Methods, and the names, numbers and types of fields. Names count too, as reflection and JSON use them.

use prost::Message;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{
    DescriptorProto, EnumDescriptorProto, FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet,
};

use super::Facts;

/// Of `work.proto`, only what lets two releases see that they differ.
const HANDSHAKE: [&str; 3] =
    ["hullway.v1.Work/Join", "hullway.v1.WorkerMessage.hello", "hullway.v1.Hello.version"];

fn files() -> Vec<FileDescriptorProto> {
    FileDescriptorSet::decode(hullway_proto::DESCRIPTORS).unwrap().file
}

fn facts(files: &[FileDescriptorProto]) -> Facts {
    let mut all = Facts::default();
    for file in files {
        let mut facts = Facts::default();
        add_types(&mut facts, file.package(), &file.message_type, &file.enum_type);
        for service in &file.service {
            for method in &service.method {
                let side = |is_stream, name: &str| {
                    format!("{}{}", if is_stream { "stream " } else { "" }, &name[1..])
                };
                let takes = format!("takes {}", side(method.client_streaming(), method.input_type()));
                let gives = format!("gives {}", side(method.server_streaming(), method.output_type()));
                facts
                    .add(&format!("{}.{}/{}", file.package(), service.name(), method.name()), [takes, gives]);
            }
        }
        facts.0.retain(|subject, _| file.name() != "work.proto" || HANDSHAKE.contains(&subject.as_str()));
        all.0.extend(facts.0);
    }
    all
}

fn add_types(facts: &mut Facts, scope: &str, messages: &[DescriptorProto], enums: &[EnumDescriptorProto]) {
    for message in messages {
        let name = format!("{scope}.{}", message.name());
        for field in &message.field {
            facts.add(
                &format!("{name}.{}", field.name()),
                [format!("number {}", field.number()), kind(field, message)],
            );
        }
        add_types(facts, &name, &message.nested_type, &message.enum_type);
    }
    for list in enums {
        for value in &list.value {
            facts.add(
                &format!("{scope}.{}.{}", list.name(), value.name()),
                [format!("number {}", value.number())],
            );
        }
    }
}

fn kind(field: &FieldDescriptorProto, message: &DescriptorProto) -> String {
    let scalar = field.r#type().as_str_name().trim_start_matches("TYPE_").to_lowercase();
    let name = field.type_name().strip_prefix('.').unwrap_or(&scalar);
    match field.oneof_index {
        _ if field.label() == Label::Repeated => format!("repeated {name}"),
        _ if field.proto3_optional() => format!("optional {name}"),
        Some(index) => format!("{name} in oneof {}", message.oneof_decl[index as usize].name()),
        None => name.to_owned(),
    }
}

#[test]
fn all_that_is_pinned_holds() {
    facts(&files()).assert_keep_pins("grpc.txt");
}

#[test]
fn a_removal_or_a_new_meaning_is_noticed_and_an_addition_is_not() {
    let lost = |change: fn(&mut FileDescriptorProto)| {
        let mut later = files();
        change(later.iter_mut().find(|file| file.name() == "jobs.proto").unwrap());
        facts(&files()).lost_in(&facts(&later))
    };
    fn fields(file: &mut FileDescriptorProto) -> &mut Vec<FieldDescriptorProto> {
        &mut file.message_type.iter_mut().find(|message| message.name() == "JobRequest").unwrap().field
    }
    assert_eq!(lost(|file| drop(file.service[0].method.remove(0))).len(), 2);
    assert_eq!(
        lost(|file| file.service[0].method[0].server_streaming = Some(true)),
        ["hullway.v1.Jobs/Submit: gives hullway.v1.Job"]
    );
    assert_eq!(lost(|file| fields(file).clear()).len(), 2);
    assert_eq!(lost(|file| fields(file)[0].number = Some(9)), ["hullway.v1.JobRequest.id: number 1"]);
    assert_eq!(lost(|file| fields(file)[0].set_type(Type::Bytes)), ["hullway.v1.JobRequest.id: string"]);

    assert!(lost(|file| fields(file).push(FieldDescriptorProto::default())).is_empty());
}
