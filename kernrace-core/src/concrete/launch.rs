//! Everything that the host decides: sizes, arguments and what memory holds.

use super::content::{Buffer, Fill};
use super::value::{INPUT, Value, address_of, offset};
use super::{arithmetic, float};
use crate::ir::{
    ExprId, ExprKind, ImageProperty, Kernel, ObjectId, Origin, ParameterKind, Query, VariableId, WorkItem,
};

/// One launch of a kernel.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Launch {
    /// How many dimensions it has.
    pub dimensions: u8,
    /// Work-items of a group in each dimension, at least 1.
    pub local_size: [u64; 3],
    /// Groups in each dimension, at least 1.
    pub num_groups: [u64; 3],
    /// The global offset in each dimension.
    pub global_offset: [u64; 3],
    /// The width of a sub-group, at least 1.
    pub sub_group_size: u64,
    /// Whether the work-items of a sub-group run each command together.
    pub lock_step: bool,
    /// The bits of each of the kernel's inputs.
    pub inputs: Vec<u64>,
    /// The content of each of the kernel's objects. Only that of arguments and local memory counts.
    pub buffers: Vec<Buffer>,
    /// The properties of images, where they differ from the defaults.
    pub images: Vec<(ObjectId, ImageProperty, u64)>,
}

impl Launch {
    /// A launch of these sizes, in which every argument and all memory is zero.
    pub fn new(kernel: &Kernel, local_size: &[u64], global_size: &[u64]) -> Self {
        let size = |sizes: &[u64], dimension: usize| sizes.get(dimension).map_or(1, |size| *size.max(&1));
        Self {
            dimensions: global_size.len().clamp(1, 3) as u8,
            local_size: [0, 1, 2].map(|dimension| size(local_size, dimension)),
            num_groups: [0, 1, 2].map(|dimension| size(global_size, dimension).div_ceil(size(local_size, dimension))),
            global_offset: [0; 3],
            sub_group_size: 32,
            lock_step: false,
            inputs: vec![0; kernel.inputs.len()],
            buffers: vec![Buffer::default(); kernel.objects.len()],
            images: Vec::new(),
        }
    }

    /// Passes `bytes` as an argument: the value itself, or the whole content of a buffer.
    pub fn set_argument(&mut self, kernel: &Kernel, parameter: usize, bytes: &[u8]) {
        if let ParameterKind::Buffer(object) = kernel.parameters[parameter].kind {
            let buffer = &mut self.buffers[object.index()];
            (buffer.bytes, buffer.fill) = (Some(bytes.len() as u64), Fill::Bytes(bytes.into()));
        }
        for (id, input) in kernel.inputs.iter().filter(|(_, input)| input.parameter == parameter) {
            self.inputs[id.index()] = input.ty.read(bytes.get(input.offset as usize..).unwrap_or_default());
        }
    }

    /// How many work-items a group has.
    pub fn group_size(&self) -> u64 {
        product(self.local_size)
    }

    /// How many groups there are.
    pub fn group_count(&self) -> u64 {
        product(self.num_groups)
    }

    /// Work-items in each dimension.
    pub fn global_size(&self) -> [u64; 3] {
        [0, 1, 2].map(|dimension| self.local_size[dimension].saturating_mul(self.num_groups[dimension]))
    }

    /// The global id of a work-item.
    pub fn global_id(&self, item: WorkItem) -> [u64; 3] {
        [0, 1, 2].map(|at| {
            let start = item.group[at].wrapping_mul(self.local_size[at]);
            start.wrapping_add(item.local[at]).wrapping_add(self.global_offset[at])
        })
    }

    /// Whether a work-item with these ids takes part.
    pub fn contains(&self, item: WorkItem) -> bool {
        (0..3).all(|at| item.group[at] < self.num_groups[at] && item.local[at] < self.local_size[at])
    }

    /// Whether a condition over sizes and arguments is true beyond doubt.
    pub fn satisfies(&self, kernel: &Kernel, condition: ExprId) -> bool {
        self.evaluate(kernel, condition, &|_| Value::UNKNOWN).known() == Some(1)
    }

    pub(crate) fn query(&self, query: Query, dimension: u8, item: WorkItem) -> u64 {
        let at = usize::from(dimension);
        match query {
            Query::LocalId => item.local[at],
            Query::GroupId => item.group[at],
            Query::GlobalId => self.global_id(item)[at],
            Query::LocalSize => self.local_size[at],
            Query::NumGroups => self.num_groups[at],
            Query::GlobalSize => self.global_size()[at],
            Query::GlobalOffset => self.global_offset[at],
            Query::WorkDim => self.dimensions.into(),
            Query::SubGroupSize => self.sub_group_size,
        }
    }

    /// By default an image covers the launch, in four channels of `float`.
    pub(crate) fn image_property(&self, image: ObjectId, property: ImageProperty) -> u64 {
        const CL_RGBA: u64 = 0x10b5;
        const CL_FLOAT: u64 = 0x10de;
        let stated = self.images.iter().find(|stated| (stated.0, stated.1) == (image, property));
        stated.map(|stated| stated.2).unwrap_or_else(|| match property {
            ImageProperty::Width => self.global_size()[0].clamp(64, 1 << 14),
            ImageProperty::Height => self.global_size()[1].clamp(64, 1 << 14),
            ImageProperty::Depth | ImageProperty::ArraySize => self.global_size()[2].clamp(16, 1 << 10),
            ImageProperty::ChannelDataType => CL_FLOAT,
            ImageProperty::ChannelOrder => CL_RGBA,
        })
    }

    /// The value of an expression over sizes and arguments. Anything else in it is unknown.
    pub(crate) fn evaluate(&self, kernel: &Kernel, expr: ExprId, variable: &dyn Fn(VariableId) -> Value) -> Value {
        let value = |operand| self.evaluate(kernel, operand, variable);
        let type_of = |operand: ExprId| kernel.exprs[operand].ty;
        let ty = type_of(expr);
        match kernel.exprs[expr].kind {
            ExprKind::Constant(bits) => Value::exact(bits),
            ExprKind::Variable(id) => variable(id),
            ExprKind::Input(id) => Value { bits: self.inputs[id.index()], marks: INPUT },
            ExprKind::Query(Query::LocalId | Query::GroupId | Query::GlobalId, _) => Value::UNKNOWN,
            ExprKind::Query(query, at) => Value::exact(ty.bits_of(self.query(query, at, WorkItem::default()).into())),
            ExprKind::AddressOf(object) => Value::exact(address_of(object, 0)),
            ExprKind::Size(id) => match (&kernel.objects[id], self.buffers[id.index()].bytes) {
                (object, Some(bytes)) if matches!(object.origin, Origin::Buffer) => {
                    Value::exact(bytes / object.shape.bytes().max(1))
                }
                _ => Value::UNKNOWN,
            },
            ExprKind::Offset { pointer, index, stride } => offset(value(pointer), value(index), stride),
            ExprKind::Unary(operator, only) => arithmetic::unary(operator, ty, value(only)),
            ExprKind::Binary(operator, left, right) => arithmetic::binary(operator, ty, value(left), value(right)),
            ExprKind::Compare(how, left, right) => arithmetic::compare(how, type_of(left), value(left), value(right)),
            ExprKind::Select(test, then, otherwise) => arithmetic::select(value(test), value(then), value(otherwise)),
            ExprKind::Convert(only) => arithmetic::convert(type_of(only), ty, value(only)),
            ExprKind::Reinterpret(only) => value(only),
            ExprKind::Math(function, ref operands) => {
                let operands: Vec<_> = operands.iter().map(|operand| (type_of(*operand), value(*operand))).collect();
                float::math(function, ty, &operands)
            }
        }
    }
}

fn product(sizes: [u64; 3]) -> u64 {
    sizes[0].saturating_mul(sizes[1]).saturating_mul(sizes[2])
}

/// The place of `id` when a box of these sizes is counted through, dimension 0 first.
pub(crate) fn linear(id: [u64; 3], sizes: [u64; 3]) -> u64 {
    id[2].wrapping_mul(sizes[1]).wrapping_add(id[1]).wrapping_mul(sizes[0]).wrapping_add(id[0])
}

/// The inverse of [`linear`].
pub(crate) fn delinear(place: u64, sizes: [u64; 3]) -> [u64; 3] {
    [place % sizes[0], place / sizes[0] % sizes[1], place / sizes[0] / sizes[1]]
}
