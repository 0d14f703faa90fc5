//! Prints calls of built-in functions.

use kernrace_core::ir::{Scalar, Scope};
use kernrace_core::sema::{AddressSpace, Builtin, ExprId, IntegerFunction, Type};

use super::printer::Printer;
use super::survey::CALL;

impl Printer<'_> {
    pub fn builtin(&mut self, id: ExprId, name: &str, builtin: Builtin, arguments: &[ExprId]) -> String {
        if let Some(site) = self.site(id, CALL) {
            return self.group_call(id, site, name, builtin, arguments);
        }
        let pointer = (0..arguments.len()).find_map(|position| Some((position, self.site(id, position)?)));
        match (builtin, pointer) {
            (Builtin::ImageWrite(component), Some((_, site))) => self.image_write(site, name, component, arguments),
            (_, Some((position, site))) => self.memory_call(id, site, position, name, builtin, arguments),
            (Builtin::Fence, _) if self.layout.quirks.mistakes_fences => "((void)0)".into(),
            // No driver knows these functions of annotations.
            (Builtin::ExactSum(_), _) => format!("({} + {})", self.expr(arguments[0]), self.expr(arguments[1])),
            (Builtin::SumFits, _) => {
                let ty = self.unit.types.representation(self.unit.exprs[arguments[0]].ty.id).unwrap_or(Scalar::U32);
                let sum = arguments
                    .iter()
                    .fold("0ul".to_owned(), |sum, &term| format!("add_sat({sum}, (ulong){})", self.expr(term)));
                format!("({sum} <= {}ul)", (u64::MAX >> (64 - ty.bits())).min(u64::MAX - 1))
            }
            (Builtin::Integer(IntegerFunction::IsPow2), _) => format!("(popcount({}) <= 1)", self.expr(arguments[0])),
            (Builtin::Integer(IntegerFunction::ModPow2), _) => {
                format!("({} & ({} - 1))", self.expr(arguments[0]), self.expr(arguments[1]))
            }
            _ => format!("{name}({})", self.list(arguments)),
        }
    }

    fn group_call(&mut self, id: ExprId, site: usize, name: &str, builtin: Builtin, arguments: &[ExprId]) -> String {
        let values: Vec<String> = arguments.iter().map(|&argument| self.expr(argument)).collect();
        let reach = match self.layout.watched.contains(&site) {
            true => format!("kr->skip ? (void)0 : kr_reach(kr, {site}), "),
            false => String::new(),
        };
        let call = match builtin {
            Builtin::Barrier(Scope::Group) if self.survey.needs_votes && self.unit.constant(arguments[0]).is_none() => {
                format!("kr_agree(kr, {site}, {0}), kr_barrier(kr, {site}, {0})", values[0])
            }
            Builtin::Barrier(_) => format!("kr_barrier(kr, {site}, {})", values[0]),
            Builtin::Wait => format!("kr_wait(kr, {site}, {}, (__private uint *){})", values[0], values[1]),
            Builtin::AsyncCopy { is_strided } => {
                let sides = [0, 1].map(|position| self.site(id, position).unwrap_or(site));
                let target = self.pointee(arguments[0]);
                let function = self.copy(site, sides, target.space == AddressSpace::Local, target.id);
                let (stride, event) = if is_strided { (&*values[3], &values[4]) } else { ("1", &values[3]) };
                format!("{function}(kr, {}, {stride}, {event})", values[..3].join(", "))
            }
            _ if self.survey.needs_votes => {
                let zero = self.types.zero(self.unit.exprs[id].ty.id);
                format!("kr_meet(kr, {site}) == 1 ? {name}({}) : {zero}", values.join(", "))
            }
            _ => format!("{name}({})", values.join(", ")),
        };
        format!("({reach}{call})")
    }

    fn pointee(&self, pointer: ExprId) -> kernrace_core::sema::Qualified {
        let ty = self.unit.exprs[pointer].ty;
        self.unit.types.pointee(ty.id).unwrap_or(ty)
    }

    /// A call that touches memory through the argument at `position`.
    fn memory_call(
        &mut self,
        id: ExprId,
        site: usize,
        position: usize,
        name: &str,
        builtin: Builtin,
        arguments: &[ExprId],
    ) -> String {
        let unit = self.unit;
        let mut steps = Vec::new();
        let pointee = self.pointee(arguments[position]);
        let is_atomic = matches!(builtin, Builtin::Atomic { .. });
        // Each argument is evaluated once, in order, whether or not the access is carried out.
        let mut values: Vec<String> = Vec::new();
        for (index, &argument) in arguments.iter().enumerate() {
            let value = self.expr(argument);
            if is_atomic && index != position && !unit.exprs[argument].has_effects {
                values.push(value);
            } else {
                values.push(self.temporary_of(unit.exprs[argument].ty.id));
                steps.push(format!("{} = {value}", values[index]));
            }
        }
        let pointer = values[position].clone();
        if let Builtin::VectorLoad { stride, .. } | Builtin::VectorStore { stride, .. } = builtin {
            steps.push(format!("{pointer} += {} * {stride}", values[position - 1]));
            values[position - 1] = "0".into();
        }

        let stored = match builtin {
            Builtin::VectorStore { is_half: true, lanes, .. } => {
                let ty = if lanes == 1 { "ushort".into() } else { format!("ushort{}", lanes.next_power_of_two()) };
                let halves = self.temporary(&ty);
                steps.push(format!("{name}({}, 0, (__private half *)&{halves})", values[0]));
                Some((ty, halves))
            }
            Builtin::VectorStore { .. } => Some((self.types.name(unit.exprs[arguments[0]].ty.id), values[0].clone())),
            Builtin::AtomicInit => Some((self.types.name(unit.exprs[arguments[1]].ty.id), values[1].clone())),
            Builtin::TwoResults(_) => {
                let (first, second) = (self.temporary_of(unit.exprs[id].ty.id), self.temporary_of(pointee.id));
                values[position] = format!("&{second}");
                let ty = self.types.name(pointee.id);
                let check = self.check(site, pointee.space, &pointer, Some((&ty, &second)));
                let (steps, values) = (steps.join(", "), values.join(", "));
                return format!(
                    "({steps}, {first} = {name}({values}), {check} ? (void)(*{pointer} = {second}) : (void)0, {first})"
                );
            }
            _ => None,
        };
        let check = self.check(site, pointee.space, &pointer, stored.as_ref().map(|(ty, value)| (&**ty, &**value)));
        let zero = self.types.zero(unit.exprs[id].ty.id);
        format!("({}, {check} ? {name}({}) : {zero})", steps.join(", "), values.join(", "))
    }

    fn image_write(&mut self, site: usize, name: &str, component: Scalar, arguments: &[ExprId]) -> String {
        let (image, object) = (self.expr(arguments[0]), self.image_object(arguments[0]));
        let [at, texel] = [1, 2].map(|position| self.temporary_of(self.unit.exprs[arguments[position]].ty.id));
        let steps = format!("{at} = {}, {texel} = {}", self.expr(arguments[1]), self.expr(arguments[2]));
        let [width, height, depth, layers] =
            ["width", "height", "depth", "array_size"].map(|what| format!("(int)get_image_{what}({image})"));
        let (at_padded, size) = match self.type_of(arguments[0]) {
            Type::Image("image1d_t" | "image1d_buffer_t", _) => (format!("{at}, 0, 0, 0"), format!("{width}, 1, 1")),
            Type::Image("image1d_array_t", _) => (format!("{at}, 0, 0"), format!("{width}, {layers}, 1")),
            Type::Image("image2d_t" | "image2d_depth_t", _) => (format!("{at}, 0, 0"), format!("{width}, {height}, 1")),
            Type::Image("image3d_t", _) => (at.clone(), format!("{width}, {height}, {depth}")),
            _ => (at.clone(), format!("{width}, {height}, {layers}")),
        };
        let bits = match component {
            Scalar::F16 => format!("convert_uint4(as_ushort4({texel}))"),
            _ => format!("as_uint4(({}4)({texel}))", component.name()),
        };
        format!(
            "({steps}, {}kr_texel(kr, {site}, {}, {object}, (int4)({at_padded}), (int4)({size}, 1), {bits}) \
             ? {name}({image}, {at}, {texel}) : (void)0)",
            self.reach(site),
            self.layout.tags[site]
        )
    }
}
