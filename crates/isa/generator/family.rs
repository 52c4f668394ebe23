//! Families: the variables by which one template stands for several rows.

use super::Result;

pub struct Family {
    variables: Vec<String>,
    /// For each member, the value of each variable.
    pub members: Vec<Vec<String>>,
}

impl Family {
    /// The family of a row that stands only for itself.
    pub fn unit() -> Family {
        Family { variables: Vec::new(), members: vec![Vec::new()] }
    }

    /// Reads `op bits: and 0000, eor 0100`, where a value of `-` is empty.
    pub fn parse(text: &str) -> Result<Family> {
        let (variables, members) = text.split_once(':').ok_or(format!("there is no set called `{text}`"))?;
        let words = |text: &str| -> Vec<String> {
            text.split_whitespace().map(|word| if word == "-" { "" } else { word }.to_owned()).collect()
        };
        let family = Family { variables: words(variables), members: members.split(',').map(words).collect() };
        match family.members.iter().find(|member| member.len() != family.variables.len()) {
            Some(member) => Err(format!("`{}` does not match `{variables}`", member.join(" "))),
            None => Ok(family),
        }
    }

    pub fn times(&self, other: &Family) -> Family {
        let pairs = self.members.iter().flat_map(|a| other.members.iter().map(move |b| [&a[..], b].concat()));
        Family { variables: [&self.variables[..], &other.variables].concat(), members: pairs.collect() }
    }

    /// Replaces `$op` by the value of `op` in `member`. `$Op` gives it a capital, and `$OP` all capitals.
    pub fn substitute(&self, text: &str, member: &[String]) -> Result<String> {
        let mut pieces = text.split('$');
        let mut result = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let starts = |name: &str| piece.get(..name.len()).is_some_and(|s| s.eq_ignore_ascii_case(name));
            let (name, value) = (self.variables.iter().zip(member))
                .filter(|(name, _)| starts(name))
                .max_by_key(|(name, _)| name.len())
                .ok_or(format!("no variable starts `${piece}`"))?;
            let (written, rest) = piece.split_at(name.len());
            let capitals = match written {
                _ if written == name => 0,
                _ if written == name.to_uppercase() => value.len(),
                _ => value.len().min(1),
            };
            result.extend([&value[..capitals].to_uppercase(), &value[capitals..], rest]);
        }
        Ok(result)
    }
}
