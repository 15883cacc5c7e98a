//! The JSON Schema of the records. It is made from their types, and a test holds the published file to them.

pub const TEXT: &str = include_str!("../../docs/integrator/records.schema.json");

#[cfg(test)]
mod tests {
    use schemars::{JsonSchema, generate::SchemaSettings};
    use serde::Serialize;

    use crate::model::event::Event;
    use crate::plan::clearance::Clearance;

    #[derive(Serialize, JsonSchema)]
    #[serde(tag = "event", rename_all = "snake_case")]
    #[allow(dead_code, reason = "only its schema is used")]
    enum Answer {
        Clearance(Clearance),
    }

    /// One line of `--json`, or one message of `/api/events`. Later versions may add kinds, fields and values.
    #[derive(Serialize, JsonSchema)]
    #[serde(untagged)]
    #[allow(dead_code, reason = "only its schema is used")]
    enum Record {
        Event(Box<Event>),
        Answer(Answer),
    }

    #[test]
    fn the_published_schema_is_that_of_the_types() {
        let schema =
            SchemaSettings::draft2020_12().for_serialize().into_generator().into_root_schema_for::<Record>();
        let text = serde_json::to_string_pretty(&schema).unwrap() + "\n";
        if text != super::TEXT.replace("\r\n", "\n") {
            let path = std::env::temp_dir().join("records.schema.json");
            std::fs::write(&path, text).unwrap();
            panic!("the records have changed; copy {} into docs/integrator", path.display());
        }
    }
}
