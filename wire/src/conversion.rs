//! The conversion itself.

/// A type of ours that has a counterpart in [`proto`].
pub trait Wire {
    type Form;

    fn to_wire(&self) -> Self::Form;
    fn from_wire(form: &Self::Form) -> Self;
}

impl<T: Wire> Wire for Vec<T> {
    type Form = Vec<T::Form>;

    fn to_wire(&self) -> Self::Form {
        self.iter().map(T::to_wire).collect()
    }

    fn from_wire(form: &Self::Form) -> Self {
        form.iter().map(T::from_wire).collect()
    }
}

impl<T: Wire> Wire for Option<T> {
    type Form = Option<T::Form>;

    fn to_wire(&self) -> Self::Form {
        self.as_ref().map(T::to_wire)
    }

    fn from_wire(form: &Self::Form) -> Self {
        form.as_ref().map(T::from_wire)
    }
}

impl Wire for planner::basics::Vec3 {
    type Form = proto::Xyz;

    fn to_wire(&self) -> Self::Form {
        (*self).into()
    }

    fn from_wire(form: &Self::Form) -> Self {
        (*form).into()
    }
}
